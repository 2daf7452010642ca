"""`ransack serve`, under samtools and bare HTTP, with none of our plugins loaded."""

import http.client
import os
import re
import shutil
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from bam_bytes import inflate
from programs import ransack, refusal, run, samtools
from sharing import OVER_HTTP, archive_of, damage, regions_of, served, spell


def ask(url, method="GET", body=None, **headers):
    """Sends the path just as it is written. The reply has its body in `body`."""
    place = urlsplit(url).netloc
    connection = http.client.HTTPConnection(place, timeout=60)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request(method, url.removeprefix(f"http://{place}"), body, headers)
    reply = connection.getresponse()
    reply.body = reply.read()
    connection.close()
    return reply


@pytest.fixture(scope="module")
def source(sample_bam, spliced_bam, tmp_path_factory):
    top = tmp_path_factory.mktemp("top")
    archive_of(sample_bam, top / "in/sample.rsk")
    archive_of(spliced_bam, top / "in/a b/spliced.bam.rsk", 9000)
    archive_of(spliced_bam, top / "in-secret/x.rsk")
    links = {"out": "../in-secret", "out.rsk": top / "in-secret/x.rsk", "inner.rsk": top / "in/sample.rsk"}
    for name, target in links.items():
        (top / "in" / name).symlink_to(target)
    return top / "in"


@pytest.fixture(scope="module")
def base(source):
    with served(source) as process:
        yield process.url


@pytest.fixture(scope="module")
def whole(base):
    return ask(base + "sample.bam").body


def test_the_file_is_the_bam(whole, sample_bam):
    assert inflate(whole) == inflate(sample_bam.read_bytes())


@pytest.mark.parametrize("index", [".bai", ".csi"])
def test_samtools_on_regions(index, base, spliced_bam, here):
    regions = [*spell(regions_of(spliced_bam, 100)), "a", "empty", "*"]
    url = base + "a%20b/spliced.bam"
    assert samtools("view", "-X", url, url + index, *regions, env=OVER_HTTP) == samtools("view", spliced_bam, *regions)


def test_samtools_finds_the_index(base, sample_bam, here):
    for command, regions in (("view", ["chr2:1000-3000"]), ("view", []), ("idxstats", [])):
        done = run("samtools", command, base + "sample.bam", *regions, env=OVER_HTTP)
        assert (done.stdout, done.stderr) == (samtools(command, sample_bam, *regions), b"")


def test_ranges(base, whole):
    size = len(whole)
    for text, begin, end in (
        ("0-0", 0, 1),
        ("70000-", 70000, size),
        ("-28", size - 28, size),
        (f"-{size + 5}", 0, size),
        (f"9-{size}", 9, size),
        (f"{size - 1}-{10**30}", size - 1, size),
    ):
        reply = ask(base + "sample.bam", Range=f"bytes={text}")
        assert (reply.status, reply.headers["Content-Range"]) == (206, f"bytes {begin}-{end - 1}/{size}")
        assert reply.body == whole[begin:end]
    for text in (f"{size}-", "-0", f"{10**30}-"):
        reply = ask(base + "sample.bam", Range=f"bytes={text}")
        assert (reply.status, reply.headers["Content-Range"]) == (416, f"bytes */{size}")
    for text in ("bytes=9-8", "bytes=0-1,5-6", "bytes=x-", "bytes=-", "lines=1-2"):
        reply = ask(base + "sample.bam", Range=text)
        assert (reply.status, reply.body) == (200, whole)


def test_head_and_a_kept_connection(base, whole):
    connection = http.client.HTTPConnection(urlsplit(base).netloc, timeout=60)
    for method, body in (("HEAD", b""), ("GET", whole), ("HEAD", b"")):
        connection.request(method, urlsplit(base).path + "sample.bam?query=ignored")
        reply = connection.getresponse()
        assert (reply.read(), reply.will_close) == (body, False)
        assert (reply.headers["Content-Length"], reply.headers["Accept-Ranges"]) == (str(len(whole)), "bytes")


def test_a_folder_lists_its_files(base):
    files = [f"{name}.bam{suffix}" for name in ("inner", "sample") for suffix in ("", ".bai", ".csi")]
    assert ask(base).body.decode().splitlines() == ["a%20b/", *files]


@pytest.mark.parametrize("method", ["PUT", "POST", "DELETE"])
def test_it_is_read_only(method, base):
    assert ask(base + "sample.bam", method).status == 405


def test_it_listens_on_loopback_behind_a_new_token(base, source):
    found = re.fullmatch(r"(http://127\.0\.0\.1:(\d+)/)([0-9a-f]{32})/", base)
    top, port, token = found.groups()
    assert f" 0100007F:{int(port):04X} 00000000:0000 0A " in Path("/proc/net/tcp").read_text()
    with served(source) as other:
        for wrong in ("", token[:-1] + "/", token[:-1] + "x/", token, urlsplit(other.url).path[1:]):
            assert ask(f"{top}{wrong}sample.bam").status == ask(top + wrong).status == 404


@pytest.mark.parametrize(
    "path",
    [
        "../in-secret/x.bam",
        "%2e%2e/in-secret/x.bam",
        "..%2fin-secret%2fx.bam",
        "a%20b/../../in-secret/x.bam",
        "out/x.bam",
        "out/",
        "out.bam",
        "out.bam.bai",
        "sample.rsk",
        "sample.bam%00",
        "sample.bam/",
        "sample.ba%6",
        "/sample.bam",
    ],
)
def test_nothing_else_can_be_reached(path, base):
    assert ask(base + path).status == 404


def test_one_archive_hides_its_neighbours(source):
    with served(source / "inner.rsk") as process:
        assert ask(process.url).body.split() == [b"inner.bam", b"inner.bam.bai", b"inner.bam.csi"]
        assert [ask(process.url + name).status for name in ("inner.bam", "sample.bam", "a%20b/")] == [200, 404, 404]


def test_cors_is_for_named_origins(base, source):
    page = "https://page.example"
    assert "Access-Control-Allow-Origin" not in ask(base + "sample.bam", "HEAD", Origin=page).headers
    with served(source, "--origin", f"https://first.example,{page}/") as process:
        url = process.url + "sample.bam"
        assert "Access-Control-Allow-Origin" not in ask(url, "HEAD", Origin=page + ".example").headers
        headers = ask(url, "HEAD", Origin=page).headers
        assert headers["Access-Control-Allow-Origin"] == page
        assert {"Content-Length", "Content-Range"} <= set(headers["Access-Control-Expose-Headers"].split(", "))
        reply = ask(url, "OPTIONS", Origin=page, Access_Control_Request_Headers="range")
        assert reply.status == 204 and "Range" in reply.headers["Access-Control-Allow-Headers"]


def test_a_replaced_archive_fails_the_old_conditions(sample_bam, spliced_bam, here):
    archive_of(sample_bam, here / "x.rsk")
    with served(".") as process:
        url = process.url + "x.bam"
        tag = ask(url, "HEAD").headers["ETag"]
        assert ask(url, Range="bytes=5-9", If_Range=tag, If_Match=tag).status == 206
        archive_of(spliced_bam, here / "x.rsk")
        assert ask(url, If_Match=tag).status == 412
        assert inflate(ask(url, Range="bytes=5-9", If_Range=tag).body) == inflate(spliced_bam.read_bytes())


def test_damage_is_an_error(sample_bam, here):
    damage(archive_of(sample_bam, here / "in/x.rsk"), 0.7)
    Path("in/cut.rsk").write_bytes(Path("in/x.rsk").read_bytes()[:-9])
    with served("in") as process:
        url = process.url + "x.bam"
        with pytest.raises(http.client.IncompleteRead) as cut:
            ask(url)
        statuses = {ask(url, Range=f"bytes={at}-{at}").status for at in range(len(cut.value.partial), 10**7, 20_000)}
        assert statuses == {206, 500, 416} and ask(process.url + "cut.bam").status == 500
        run("samtools", "view", url, env=OVER_HTTP, status=1)
        assert samtools("view", url, "chr1:1-5000", env=OVER_HTTP) == samtools("view", sample_bam, "chr1:1-5000")
    assert "x.rsk" in process.messages and "checksum" in process.messages and "cut short" in process.messages


def test_clients_that_stall_harm_no_other_and_do_not_hold_up_the_end(source, whole):
    with served(source) as process:
        url = urlsplit(process.url + "sample.bam")
        stalled = [socket.create_connection((url.hostname, url.port)) for _ in range(150)]
        texts = 50 * ["", "GET /", f"GET {url.path} HTTP/1.1\r\nHost: x\r\n\r\n"]
        for connection, text in zip(stalled, texts, strict=True):
            connection.sendall(text.encode())
        assert ask(url.geturl()).body == whole
    for connection in stalled:
        connection.close()


def test_refusals(base, here):
    assert "in use" in refusal("serve", "--port", urlsplit(base).port, ".")
    assert "No such file" in refusal("serve", "absent")
    for options in (("--port", "65536"), ("--origin", "igv.org"), ("--cache", "0")):
        assert options[0] in refusal("serve", *options, ".", status=2)
    assert os.listdir(here) == []


def test_an_archive_against_a_reference(sample_bam, here):
    shutil.copy(sample_bam.with_name("ref.fa"), "ref.fa")
    ransack("compress", "--against", "ref.fa", "-o", "x.rsk", sample_bam)
    os.rename("ref.fa", "moved.fa")
    with served("x.rsk") as process:
        assert ask(process.url + "x.bam", Range="bytes=50000-").status == 500
    assert "ref.fa" in process.messages
    with served("x.rsk", "-T", "moved.fa") as process:
        assert inflate(ask(process.url + "x.bam").body) == inflate(sample_bam.read_bytes())
