"""Debian's nginx on loopback, and an archive of many slices for it to serve."""

import os
import random
import shutil
import socket
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import bam_bytes
import pytest
from library import write_archive
from programs import BUILD, run

CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log error.log; events {{}}
http {{
    log_format brief '$uri $http_range';
    access_log access.log brief;
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
    server {{
        listen 127.0.0.1:{http};
        listen 127.0.0.1:{https} ssl;
        ssl_certificate cert.pem; ssl_certificate_key key.pem;
        root files;
        location /no-ranges/ {{ alias files/; max_ranges 0; }}
        location /no-length/ {{ alias files/; ssi on; ssi_types *; }}
        location /forbidden/ {{ return 403; }}
        location /moved/ {{ rewrite ^/moved(.*) $1 redirect; }}
        location /password/ {{ alias files/; auth_basic x; auth_basic_user_file users; }}
        location /signed/ {{ alias files/; if ($arg_signature != "sesame") {{ return 403; }} }}
        location /bucket/ {{ alias files/; if ($http_authorization !~ "Credential=someone/") {{ return 403; }} }}
    }}
}}
"""


@dataclass
class Server:
    folder: Path
    http: int
    https: int

    def url(self, path):
        return f"http://127.0.0.1:{self.http}/{path}"

    def requests(self):
        """Since the last call. A request is logged when it ends, so one more is made to wait for."""
        with socket.create_connection(("127.0.0.1", self.http)) as connection:
            connection.sendall(b"GET /mark HTTP/1.0\r\n\r\n")
            while connection.recv(4096):
                pass
        lines = (self.folder / "access.log").read_text().splitlines()
        (self.folder / "access.log").write_text("")
        return [line for line in lines if not line.startswith("/mark")]


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def noisy_stream(seed):
    """12,000 reads of 1,000 random bases, one each 1,000 positions of c. They take about 12 MB in an archive."""
    rng = random.Random(seed)
    to_bases = bytes((1 << (byte & 3)) << 4 | 1 << (byte >> 2 & 3) for byte in range(256))
    to_qualities = bytes(byte & 63 for byte in range(256))
    records = [
        bam_bytes.record(
            name=b"r%d\0" % number,
            flag=0,
            place=(0, 1000 * number),
            ops=bam_bytes.cigar((1000, "M")),
            bases=rng.randbytes(500).translate(to_bases),
            quals=rng.randbytes(1000).translate(to_qualities),
        )
        for number in range(12_000)
    ]
    return bam_bytes.header(b"@SQ\tSN:c\tLN:20000000\n", [(b"c", 20_000_000)]) + b"".join(records)


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """big.rsk, and other.rsk with the same header and other reads."""
    folder = tmp_path_factory.mktemp("nginx") / "files"
    folder.mkdir()
    for seed, name in enumerate(("big.rsk", "other.rsk")):
        write_archive(folder / name, noisy_stream(seed), 1 << 20)
    return folder


@pytest.fixture(scope="session")
def nginx(files):
    program = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")
    if not program:
        pytest.skip("nginx is absent")
    server = Server(files.parent, *free_ports(2))
    (server.folder / "nginx.conf").write_text(CONFIGURATION.format(http=server.http, https=server.https))
    (server.folder / "users").write_text("someone:{PLAIN}sesame\n")
    certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    run(*certify.split(), "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", cwd=server.folder)
    with subprocess.Popen([program, "-p", server.folder, "-c", "nginx.conf"]) as process:
        while not (server.folder / "nginx.pid").exists():  # it is written once the ports listen
            assert process.poll() is None
            time.sleep(0.01)
        yield server
        process.terminate()


@pytest.fixture(autouse=True)
def back_ends(monkeypatch, here):
    """htslib's own plugins beside ours, with no proxy and none of the user's credentials."""
    monkeypatch.setenv("HTS_PATH", f"{BUILD}/lib/htslib:")
    monkeypatch.setenv("HOME", str(here))
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("AWS_", "GCS_", "HTS_S3", "HTS_AUTH", "CURL_")):
            monkeypatch.delenv(name)
