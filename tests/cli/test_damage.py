"""verify, info and salvage, and sizes at and above the limits."""

import json
import random
import resource
import struct

import bam_bytes
import pytest
from bam_bytes import bgzf, inflate
from programs import RANSACK, ransack, refusal, run, unsanitized

SMALL = b"@SQ\tSN:c\tLN:100\nr1\t0\tc\t5\t9\t4M\t*\t0\t0\tACGT\tIIII\nr2\t0\tc\t6\t9\t4M\t*\t0\t0\tCGTA\tIIII\n"


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]


def address_space(megabytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))


def test_verify_against_the_original(here, sample_sam, sample_bam):
    ransack("compress", "-o", "a.rsk", sample_bam)
    assert ransack("verify", "a.rsk") == b"a.rsk: OK, 8,000 records\n"
    assert b"OK" in ransack("verify", "a.rsk", sample_bam)
    assert ransack("verify", "-q", "-", sample_sam, input=(here / "a.rsk").read_bytes()) == b""

    lines = sample_sam.read_bytes().splitlines(keepends=True)
    name = lines[104].split(b"\t")[0].decode()
    for changed, place in [
        ([b"@HD\tVN:1.5\n", *lines[1:]], "in the header"),
        ([*lines[:104], lines[104].replace(b"RG:Z:sim", b"RG:Z:Sim"), *lines[105:]], f"record 100, '{name}'"),
        (lines[:-1], "record 8000"),
        (lines + lines[-1:], "goes on after record 8000"),
    ]:
        message = refusal("verify", "a.rsk", "-", input=b"".join(changed))
        assert "a.rsk: it differs from standard input" in message and place in message
    assert "standard input: truncated" in refusal("verify", "a.rsk", "-", input=sample_bam.read_bytes()[:-28])
    assert "a Ransack archive, not SAM, BAM or CRAM" in refusal("verify", "a.rsk", "a.rsk")


def test_a_flipped_or_cut_archive_never_gives_wrong_records(here):
    archive = ransack("compress", "-", input=SMALL)
    (here / "a.sam").write_bytes(SMALL)
    for at in range(0, len(archive), 13):
        for damaged in (flipped(archive, at), archive[:at]):
            (here / "a.rsk").write_bytes(damaged)
            assert "a.rsk: " in refusal("verify", "a.rsk", *(["a.sam"] if at % 2 else []))
            done = run(RANSACK, "decompress", "a.rsk", status=None)
            assert SMALL.startswith(done.stdout)
            assert done.returncode == 1 or (done.returncode, done.stdout) == (0, SMALL)


def test_salvage(here):
    rng = random.Random(3)
    texts = [rng.randbytes(99).hex().encode() * 10_000 for _ in range(18)]  # 2 MB each
    reads = [bam_bytes.record(tags=b"XXZ" + text + b"\0") for text in texts]
    archive = ransack("compress", "-", input=bam_bytes.header() + b"".join(reads))
    assert json.loads(ransack("info", "--json", "-", input=archive))["slices"] >= 3

    def salvaged(damaged, status=1):
        (here / "a.rsk").write_bytes(damaged)
        done = run(RANSACK, "decompress", "--salvage", "-f", "-u", "-o", "out.bam", "a.rsk", status=status)
        stream = inflate((here / "out.bam").read_bytes())
        kept = [n for n, read in enumerate(reads) if read[:300] in stream]
        assert stream.endswith(b"".join(reads[n] for n in kept))
        return kept, done.stderr.decode()

    assert salvaged(archive, status=0) == (list(range(18)), "")
    for damaged in (archive[:-20], flipped(archive, 0)):
        kept, message = salvaged(damaged)
        assert len(kept) == 18 and "a.rsk: " in message
    kept, message = salvaged(flipped(archive, len(archive) // 2))
    assert kept[0] == 0 and kept[-1] == 17 and len(kept) < 18 and "slice" in message and "lost" in message
    assert "--salvage" in refusal("decompress", "-o", "plain.bam", "a.rsk")
    assert not (here / "plain.bam").exists()


def test_info_accounts_for_every_byte(here, sample_bam):
    name = b'a "quoted"\tna\xefme.rsk'
    ransack("compress", "-o", name, sample_bam)
    info = json.loads(ransack("info", "--json", name))
    assert info["file"] == 'a "quoted"\tna\ufffdme.rsk'
    assert (info["format"], info["records"], info["references"], info["sorted"]) == ("rsk", 8000, 2, True)
    sizes = {"coded_bytes": next(here.iterdir()).stat().st_size, "raw_bytes": len(inflate(sample_bam.read_bytes()))}
    for key, size in sizes.items():
        assert info[key] == sum(row[key] for row in info["columns"]) == size

    largest = info["columns"][0]
    row = ransack("info", name).decode(errors="replace").splitlines()[3].split()
    assert row[:3] == [largest["name"], f"{largest['raw_bytes']:,}", f"{largest['coded_bytes']:,}"]
    assert row[5] == "#" * round(20 * largest["share"]) and row[6].startswith(largest["methods"][0])


@pytest.mark.parametrize("command", ["decompress", "verify", "info", "decode"])
def test_the_wrong_kind_of_file_is_named(sample_bam, sample_sam, command):
    assert "this is a BAM" in refusal(command, sample_bam)
    assert "this is a SAM file" in refusal(command, sample_sam)
    assert "empty" in refusal(command, "-")


@unsanitized
@pytest.mark.parametrize("command", [["compress"], ["columns", "-c", "POS"]], ids=lambda words: words[0])
@pytest.mark.parametrize(
    "stream, cause",
    [
        (b"BAM\1" + struct.pack("<I", 2**31 - 1), "too large"),
        (b"BAM\1" + struct.pack("<I", 900_000_000) + b"@", "truncated"),
        (b"BAM\1" + struct.pack("<II", 0, 2**31 - 1), "too large"),
        (b"BAM\1" + struct.pack("<III", 0, 1, 2**31 - 1), "too large"),
        (bam_bytes.header() + struct.pack("<I", 2**31 - 1) + bam_bytes.record()[4:], "too large"),
        (bam_bytes.header() + struct.pack("<I", 250_000_000) + bam_bytes.record()[4:], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_tiny_file_that_declares_a_huge_size(command, stream, cause):
    assert cause in refusal(*command, "-@", 1, "-", input=bgzf(stream), preexec_fn=address_space(200))


@unsanitized
def test_a_tiny_block_that_declares_a_huge_size():
    stream = b"\0" + struct.pack("<II", 20, 2**31 - 1) + bytes(20)
    message = refusal("decode", "-m", "rans4x8", "--raw", "-", input=stream, preexec_fn=address_space(200))
    assert "too large" in message
    block = b"\5\4\0\4\xf7\xff\xff\xff\x0f" + bytes(8)
    assert "too large" in refusal("decode", "-", input=block, preexec_fn=address_space(200))


def test_a_great_many_references(here):
    count = 300_000
    last = b"r\t0\tscaffold%d\t5\t9\t4M\t*\t0\t0\tACGT\tIIII\n" % (count - 1)
    sam = b"".join(b"@SQ\tSN:scaffold%d\tLN:%d\n" % (n, 500 + n % 999) for n in range(count)) + last
    ransack("compress", "-o", "a.rsk", "-", input=sam)
    assert ransack("decompress", "a.rsk", f"scaffold{count - 1}:1-9") == sam
