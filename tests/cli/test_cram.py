"""CRAM through htslib on our codecs: in the tool, and in samtools under exec."""

import http.server
import os
import re
import shutil
import threading

import pytest
from programs import BUILD, RANSACK, ransack, refusal, run, samtools, shared_files, unsanitized


def calls_of(*words):
    """Runs the tool, and returns its output and the codec plugin's counts of calls."""
    done = run(RANSACK, *words, env={"RANSACK_PLUGIN_STATS": "-"})
    return done.stdout, {name: int(count) for name, count in re.findall(r"(\w+code\w+)=(\d+)", done.stderr.decode())}


def unordered_tags(sam):
    return [(fields[:11], sorted(fields[11:])) for fields in (line.split(b"\t") for line in sam.splitlines())]


@pytest.fixture
def reference(sample_sam):
    return sample_sam.with_name("ref.fa")


@pytest.mark.parametrize("version, codec", [("3.0", "4x8"), ("3.1", "Nx16")])
@pytest.mark.parametrize("with_reference", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
def test_compress_to_cram(here, sample_bam, reference, version, codec, with_reference, threads):
    options = ["-T", reference] if with_reference else []
    _, calls = calls_of("compress", "-@", threads, "--cram-version", version, *options, "-o", "a.cram", sample_bam)
    assert calls["encode" + codec] > 0
    assert (here / "a.cram").read_bytes()[:6] == b"CRAM\3" + bytes([int(version[2])])
    theirs = samtools("view", *options, "a.cram")
    assert unordered_tags(theirs) == unordered_tags(samtools("view", sample_bam))

    _, calls = calls_of("compress", "-@", threads, *options, "a.cram")
    assert calls["decode" + codec] > 0
    assert ransack("decompress", "a.rsk") == samtools("view", "-H", "--no-PG", "a.cram") + theirs
    ransack("verify", *options, "a.rsk", "a.cram")
    ransack("decompress", *options, "-o", "b.cram", "a.rsk")
    assert samtools("view", *options, "b.cram") == theirs


@pytest.mark.parametrize("threads", [1, 3])
def test_cram_that_is_cut_short(here, sample_bam, threads):
    cram = ransack("compress", "-O", "cram", "-o", "-", sample_bam)
    for cut in (10, 100, len(cram) // 2, len(cram) - 38, len(cram) - 1):
        (here / "a.cram").write_bytes(cram[:cut])
        assert "cut short" in refusal("compress", "-@", threads, "a.cram"), cut
        assert "cut short" in refusal("compress", "-@", threads, "-", input=cram[:cut]), cut
    assert not (here / "a.rsk").exists()


@pytest.mark.parametrize("threads", [1, 3])
def test_damage_anywhere_in_cram_is_an_error(sample_sam, threads):
    lines = b"".join(sample_sam.read_bytes().splitlines(keepends=True)[:45])
    cram = samtools("view", "-O", "cram,no_ref,seqs_per_slice=10", "-", input=lines)
    assert ransack("columns", "-c", "POS", "-", input=cram).count(b"\n") == 40
    for at in range(len(cram) // 3 + threads, len(cram), len(cram) // 40):
        damaged = cram[:at] + bytes([cram[at] ^ 4]) + cram[at + 1 :]
        assert "container at byte" in refusal("columns", "-@", threads, "-c", "POS", "-", input=damaged), at


@pytest.mark.parametrize("path", shared_files("conformance/cram/v3.?-level-[14].cram"))
def test_other_writers_cram(path):
    archive = ransack("compress", "-o", "-", path)
    assert ransack("decompress", "-", input=archive) == samtools("view", "-h", "--no-PG", path)


def test_cram_2(sample_bam):
    cram = samtools("view", "-O", "cram,version=2.1,no_ref", sample_bam)
    assert ransack("columns", "-c", "SEQ", "-", input=cram) == ransack("columns", "-c", "SEQ", sample_bam)
    assert "cut short" in refusal("columns", "-@", 1, "-c", "SEQ", "-", input=cram[:-30])


def test_a_reference_that_does_not_fit(here, sample_bam, reference):
    shutil.copy(reference, "gone.fa")
    ransack("compress", "-T", "gone.fa", "-o", "a.cram", sample_bam)
    os.remove("gone.fa")
    for threads in (1, 3):
        assert re.search(r"a.cram: .*'chr[12]'.*-T REF.fa", refusal("compress", "-@", threads, "a.cram"))
    (here / "wrong.fa").write_text(reference.read_text().replace("A", "C"))
    assert "not the one that this CRAM was made with" in refusal("compress", "-T", "wrong.fa", "a.cram")
    (here / "short.fa").write_text(">chr1\nACGT\n")
    assert re.search(r"short.fa: .*'chr1'", refusal("compress", "-T", "short.fa", "-o", "b.cram", sample_bam))
    assert "absent.fa" in refusal("compress", "-T", "absent.fa", "a.cram")


def test_cram_refuses_records_that_it_would_mangle():
    sam = b"@SQ\tSN:c\tLN:100\nr\t0\tc\t5\t9\t*\t*\t0\t0\tACGT\tIIII\n"
    assert "record 1 is mapped" in refusal("compress", "-O", "cram", "-", input=sam)


@pytest.fixture
def server(reference):
    """Serves chr1 under any name, on the loopback interface, and lists the requests."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(reference.read_bytes().split()[1])

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}", requests
        httpd.shutdown()


def test_the_network_is_used_only_when_ref_path_asks(here, sample_bam, reference, server):
    url, requests = server
    samtools("view", "-C", "-T", reference, "-o", "local.cram", sample_bam, "chr1")
    header = re.sub(rb"UR:\S+", f"UR:{url}/ref.fa".encode(), samtools("view", "-H", "--no-PG", "local.cram"))
    (here / "header.sam").write_bytes(header)
    (here / "a.cram").write_bytes(samtools("reheader", "-P", "header.sam", "local.cram"))
    assert samtools("view", "-H", "--no-PG", "a.cram").count(url.encode()) == 2

    # The network back ends are loaded here, but REF_PATH is always set, so htslib's default address is out of play.
    online = {"HTS_PATH": "", "no_proxy": "127.0.0.1", "REF_CACHE": f"{here}/cache/%s"}
    assert "-T REF.fa" in refusal("compress", "a.cram", env=online)
    assert requests == []
    ransack("compress", "a.cram", env={**online, "REF_PATH": url + "/%s"})
    assert len(requests) == 1
    assert ransack("decompress", "a.rsk").startswith(header)


def test_without_ref_path_only_the_local_cache_is_searched(here, sample_bam, reference):
    shutil.copy(reference, "gone.fa")
    samtools("view", "-C", "-T", "gone.fa", "-o", "a.cram", sample_bam, "chr1")
    os.remove("gone.fa")
    offline = {"REF_PATH": "", "REF_CACHE": "", "XDG_CACHE_HOME": here}  # HTS_PATH keeps the back ends unloaded
    message = refusal("compress", "a.cram", env=offline)
    assert "'chr1'" in message and not (here / "hts-ref").exists()  # htslib makes that folder when it means to download
    md5 = re.search(r"M5:(\w+)", samtools("view", "-H", "a.cram").decode())[1]
    cached = here / "hts-ref" / md5[:2] / md5[2:4] / md5[4:]
    cached.parent.mkdir(parents=True)
    cached.write_bytes(reference.read_bytes().split()[1])
    ransack("compress", "a.cram", env=offline)


@unsanitized
@pytest.mark.parametrize("version, codec", [("3.0", "4x8"), ("3.1", "Nx16")])
@pytest.mark.parametrize("path", shared_files("corpus/*.bam"))
def test_samtools_writes_cram_under_exec(here, path, version, codec):
    convert = ["view", "--no-PG", "-O", f"cram,version={version},no_ref", path, "-o"]
    samtools(*convert, "plain.cram")
    expected = samtools("view", "--no-PG", "-u", "plain.cram")
    for threads in (0, 2):
        _, calls = calls_of("exec", "--", "samtools", *convert, "ours.cram", "-@", threads)
        assert calls["encode" + codec] > 0
        assert samtools("view", "--no-PG", "-u", "ours.cram") == expected


@unsanitized
def test_samtools_reads_the_conformance_files_under_exec(shared):
    decoded = {"decode4x8": 0, "decodeNx16": 0}
    for path in sorted(shared.glob("conformance/cram/*.cram")):
        output, calls = calls_of("exec", "--", "samtools", "view", path)
        assert output == samtools("view", path) and output.count(b"\n") == 20_000
        decoded = {name: count + calls.get(name, 0) for name, count in decoded.items()}
    assert min(decoded.values()) > 0


@unsanitized
@pytest.mark.parametrize("prefix", ["plain", "with a space: and a colon"])
def test_exec_finds_both_plugins_beside_a_moved_executable(here, sample_bam, prefix):
    for name in ("bin/ransack", "lib/libransack-htscodecs.so", "lib/htslib/hfile_ransack.so"):
        (here / prefix / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(BUILD / name, here / prefix / name)
    (here / "link").symlink_to(here / prefix / "bin/ransack")
    ransack("compress", "-o", "a.rsk", sample_bam)
    script = "samtools view -O cram,no_ref -o a.cram ransack:a.rsk && grep libransack /proc/self/maps"
    done = run("./link", "exec", "-q", "sh", "-c", script, env={"RANSACK_PLUGIN_STATS": "-"})
    assert re.search(rb"encode4x8=[1-9]", done.stderr) and str(here / prefix).encode() in done.stdout
    assert samtools("view", "-c", "a.cram") == b"8000\n"
    (here / prefix / "lib/htslib/hfile_ransack.so").unlink()
    assert b"hfile_ransack.so" in run("./link", "exec", "true", status=1).stderr


@unsanitized
def test_exec_says_when_a_program_cannot_take_the_plugin(here):
    assert ransack("exec", "--", "samtools", "--version").startswith(b"samtools")
    assert "does not link htscodecs" in refusal("exec", "--", "sh", "-c", "exit 7", status=7)
    (here / "main.c").write_text("int main(void) { return 3; }")
    run("cc", "-static", "-o", "static", "main.c")
    assert re.search("statically linked.*--with-external-htscodecs", refusal("exec", "./static", status=3))
    run("cc", "-shared", "-x", "c", "-o", "libhts.so", "/dev/null")
    run("cc", "-o", "bundled", "main.c", "-Wl,--no-as-needed,-rpath,$ORIGIN", "-L.", "-lhts")
    assert "htscodecs built in" in refusal("exec", "./bundled", status=3)
    assert "cannot run no-such-program" in refusal("exec", "--", "no-such-program")
    assert ransack("exec", "-q", "printf", "%s|", "a b", "", "--help", "--", "[x,y]") == b"a b||--help|--|[x,y]|"
