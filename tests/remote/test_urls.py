"""Archives behind URLs, each beside the same command on the local file."""

import http.server
import json
import os
import shutil
import subprocess
import sys
import threading

import pytest
from programs import RANSACK, ransack, refusal, run, samtools, unsanitized

REGION = "c:6,000,001-6,002,000"
COMMANDS = [
    "decompress -@ 1 -u IN",
    "decompress -@ 4 -u IN",
    "decompress --salvage -u IN",
    f"decompress IN {REGION} c:9000000-9001000 c:1-9",
    "columns -c QNAME,POS IN",
    "compress -o - IN",
    "verify IN",
    "info IN",
]


def output(command, name, **options):
    words = [name if word == "IN" else word for word in command.split()]
    return ransack(*words, **options).replace(os.fsencode(name), b"IN")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_gives_what_it_gives_for_the_file(command, nginx, files, here):
    assert output(command, nginx.url("big.rsk")) == output(command, files / "big.rsk")
    assert os.listdir(here) == []


@pytest.mark.parametrize(
    ("command", "most"),
    [(f"decompress IN {REGION}", 3), ("decompress -@ 1 -u IN", 3), ("decompress -@ 8 -u IN", 3), ("verify IN", 4)],
)
def test_requests_are_few(command, most, nginx):
    nginx.requests()
    output(command, nginx.url("big.rsk"))
    assert 3 <= len(nginx.requests()) <= most


def test_a_small_archive_takes_one_request(nginx, files):
    sam = b"@SQ\tSN:c\tLN:99\nr\t0\tc\t1\t9\t4M\t*\t0\t0\tACGT\tIIII\n"
    ransack("compress", "-o", files / "small.rsk", "-", input=sam)
    nginx.requests()
    assert ransack("decompress", nginx.url("small.rsk"), "c") == sam
    assert len(nginx.requests()) == 1


@unsanitized
@pytest.mark.parametrize("path", ["big.rsk", "signed/big.rsk?signature=sesame&x=a/b.c"])
@pytest.mark.parametrize("threads", [1, 3])
def test_the_scheme_takes_a_url(path, threads, nginx, files, here):
    nginx.requests()
    url, local = "ransack:" + nginx.url(path), f"ransack:{files}/big.rsk"
    assert samtools("view", url, REGION, env={"RANSACK_THREADS": threads}) == samtools("view", local, REGION) != b""
    assert len(nginx.requests()) <= (4 if threads == 1 else 8)
    assert samtools("flagstat", url, env={"RANSACK_THREADS": threads}) == samtools("flagstat", local)
    assert os.listdir(here) == []


@unsanitized
def test_a_child_of_a_fork_makes_its_own_connection(nginx):
    script = """if True:
        import os, pysam, sys
        archive = pysam.AlignmentFile(sys.argv[1])
        names = lambda at: [read.query_name for read in archive.fetch("c", 1000 * at, 1000 * at + 1)]
        assert names(2000) == ["r2000"]
        child = os.fork()
        right = all(names(at) == [f"r{at}"] for at in range(2500, 12000, 700))
        if child == 0:
            archive.close()
            os._exit(not right)
        print(right, os.wait()[1], names(1000))
    """
    assert run(sys.executable, "-c", script, "ransack:" + nginx.url("big.rsk")).stdout == b"True 0 ['r1000']\n"


def test_https_s3_a_password_and_a_redirection(nginx, files):
    command = f"decompress IN {REGION}"
    expected = output(command, files / "big.rsk")
    https = f"https://127.0.0.1:{nginx.https}/big.rsk"
    assert output(command, https, env={"CURL_CA_BUNDLE": nginx.folder / "cert.pem"}) == expected
    assert "certificate" in refusal("info", https)

    host = f"127.0.0.1:{nginx.http}"
    store = {"HTS_S3_HOST": host, "HTS_S3_ADDRESS_STYLE": "path", "AWS_SECRET_ACCESS_KEY": "sesame"}
    assert output(command, "s3+http://bucket/big.rsk", env={**store, "AWS_ACCESS_KEY_ID": "someone"}) == expected
    assert "403" in refusal("info", "s3+http://bucket/big.rsk", env={**store, "AWS_ACCESS_KEY_ID": "another"})

    assert output(command, nginx.url("password/big.rsk").replace("//", "//someone:sesame@")) == expected
    assert output(command, nginx.url("moved/big.rsk")) == expected


@pytest.mark.parametrize("folder", ["no-ranges", "no-length"])
def test_a_server_that_cannot_seek_is_read_like_a_pipe(folder, nginx, files):
    url = nginx.url(f"{folder}/big.rsk")
    for command in (f"decompress IN {REGION} c:1-9", "verify IN"):
        assert output(command, url) == output(command, files / "big.rsk")


@unsanitized
def test_the_scheme_has_no_index_without_ranges(nginx):
    url = "ransack:" + nginx.url("no-ranges/big.rsk")
    assert samtools("view", "-c", url) == b"12000\n"
    done = run("samtools", "view", url, REGION, status=1)
    assert done.stdout == b"" and b"pipe" in done.stderr


@pytest.mark.parametrize(
    ("path", "cause"),
    [("absent.rsk", "404"), ("forbidden/big.rsk", "403"), ("password/big.rsk", "401"), ("page", "only an archive")],
)
def test_a_refusal_is_clear_and_shows_no_credentials(path, cause, nginx, files):
    (files / "page").write_text("<html>Please log in</html>")
    url = nginx.url(path).replace("//", "//someone:SECRET@") + "?token=SECRET@x#SECRET"
    for command in ("decompress", "verify", "info", "columns -c POS", "compress -o a.rsk"):
        said = refusal(*command.split(), url)
        assert cause in said and nginx.url(path) + ":" in said and "SECRET" not in said


@unsanitized
def test_the_scheme_shows_no_credentials_either(nginx):
    url = nginx.url("forbidden/big.rsk").replace("//", "//someone:SECRET@") + "?token=SECRET"
    said = run("samtools", "view", "ransack:" + url, status=1).stderr.splitlines()
    [ours] = [line for line in said if line.startswith(b"[E::ransack]")]
    assert b"403" in ours and b"SECRET" not in ours


def test_success_and_misuse_show_no_credentials(nginx, files, here):
    url = nginx.url("signed/big.rsk?signature=sesame")
    assert json.loads(ransack("info", "--json", url))["file"] == nginx.url("signed/big.rsk")
    assert b"sesame" not in ransack("verify", url) + ransack("info", url)
    shutil.copy(files / "big.rsk", "a.rsk")
    for words in (["compress", url], ["verify", "--rm", url, "a.rsk"], ["decompress", "-o", url, "a.rsk"]):
        done = run(RANSACK, *words, status=None)
        assert done.returncode > 0 and b"URL" in done.stderr and b"sesame" not in done.stderr
    assert os.listdir(here) == ["a.rsk"]


def test_without_its_back_ends_htslib_is_named(nginx):
    url = nginx.url("big.rsk").replace("//", "//someone:SE/CR#ET@")  # the password should have been escaped
    said = refusal("info", url, env={"HTS_PATH": "/nonexistent"})
    assert f"{nginx.url('big.rsk')}: htslib has no back end" in said and "CR" not in said


def test_a_local_file_of_that_name_wins(nginx, files):
    url = nginx.url("big.rsk")
    os.makedirs(os.path.dirname(url))
    shutil.copy(files / "other.rsk", url)
    nginx.requests()
    assert ransack("decompress", url, REGION) == ransack("decompress", files / "other.rsk", REGION)
    assert nginx.requests() == []


@pytest.mark.parametrize("command", [["decompress"], ["columns", "-c", "QUAL"]], ids=lambda words: words[0])
@pytest.mark.parametrize("successor", ["other", "short"])
def test_a_file_that_is_replaced_gives_no_wrong_record(command, successor, nginx, files):
    regions = ["c:1-1,000,000", "c:11,000,000-11,001,000", "c:7,000,000-7,001,000", "c:4,000,000-4,001,000"]
    shutil.copy(files / "big.rsk", files / "changing.rsk")
    (files / "next").write_bytes((files / "other.rsk").read_bytes()[: 999_999 if successor == "short" else None])
    words = [RANSACK, *command, "-@", "1", nginx.url("changing.rsk"), *regions]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0) as process:
        first = process.stdout.read(1)  # the first region is more than a pipe holds, so the program now waits for us
        os.replace(files / "next", files / "changing.rsk")
        rest, said = process.communicate()
    assert process.returncode == 1 and b"replaced on the server" in said
    assert ransack(*command, files / "big.rsk", *regions).startswith(first + rest)


@pytest.fixture
def cutting(files):
    """Starts a server that hangs up once a reply has `limit` bytes, or has reached the offset `wall`."""
    servers = []

    def start(limit=1 << 40, wall=1 << 40, ranges=True, then=None):
        contents = [(files / name).read_bytes() for name in ("big.rsk", then or "big.rsk")]

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                data = contents[min(1, self.server.count // 3)]
                self.server.count += 1
                at = int(self.headers.get("Range", "bytes=0-")[6:-1]) if ranges else 0
                self.send_response(206 if at else 200)
                self.send_header("Content-Length", str(len(data) - at))
                if at:
                    self.send_header("Content-Range", f"bytes {at}-{len(data) - 1}/{len(data)}")
                self.end_headers()
                try:
                    self.wfile.write(data[at : min(at + limit, wall if at <= wall else len(data))])
                except OSError:  # the client has had enough
                    pass

            def log_message(self, *_):
                pass

        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.count = 0
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        servers.append(server)
        return f"http://127.0.0.1:{server.server_port}/big.rsk"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("threads", [1, 3])
def test_a_cut_reply_is_asked_for_again(threads, cutting, files):
    command = f"decompress -@ {threads} -u IN"
    assert output(command, cutting(limit=1_500_001)) == output(command, files / "big.rsk")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"limit": 999}, "cut short"),
        ({"wall": 5_000_000}, "cut short"),
        ({"limit": 1_500_001, "ranges": False}, "cut short"),
        ({"limit": 1_500_001, "then": "other.rsk"}, "it was replaced on the server"),
    ],
)
def test_a_cut_that_cannot_be_mended_is_an_error(options, cause, cutting, here):
    assert cause in refusal("decompress", "-@", 1, "-u", "-o", "a.bam", cutting(**options))
    assert os.listdir(here) == []


def test_a_region_needs_nothing_of_the_other_slices(cutting, files):
    command = f"decompress IN {REGION}"
    assert output(command, cutting(wall=2_000_000)) == output(command, files / "big.rsk")
