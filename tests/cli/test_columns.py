"""columns, split and join, and encode and decode."""

import json
import random
import re
import shutil
import zlib

import pytest
from programs import ROOT, ransack, refusal, samtools

FIELDS = ["QNAME", "FLAG", "RNAME", "POS", "MAPQ", "CIGAR", "RNEXT", "PNEXT", "TLEN", "SEQ", "QUAL"]
FILES = [f"{name}.rans" for name in [*FIELDS, "TAGS", "HEADER"]] + ["manifest.tsv"]
METHODS = re.search(r"M is (.*), not", refusal("encode", "-m", "?", "-", status=2).replace("--method", "M"))[1]
METHODS = re.split(r", | or ", METHODS)


def cut(sam, names):
    """What `columns` should print, worked out from SAM text."""
    rows = []
    for line in sam.decode().splitlines():
        fields = line.split("\t")
        known = {tag[:2]: tag[5:] for tag in reversed(fields[11:])}
        known.update(zip(FIELDS, fields, strict=False), TAGS="\t".join(fields[11:]) or "*")
        rows.append("\t".join(known.get(name, "*") for name in names) + "\n")
    return "".join(rows).encode()


@pytest.mark.parametrize("name", ["cases/awkward.sam", "corpus/hifi.bam", "corpus/recalibrated.bam"])
def test_each_column_and_tag_alone_from_an_archive(here, shared, name):
    ransack("compress", "-o", "a.rsk", shared / name)
    sam = samtools("view", shared / name)
    tags = sorted({tag[:2].decode() for line in sam.splitlines()[:200] for tag in line.split(b"\t")[11:]})
    assert tags
    rows = [line.split(b"\t") for line in cut(sam, FIELDS + tags).splitlines()]
    for at, column in enumerate(FIELDS + tags):
        assert ransack("columns", "-c", column, "a.rsk").splitlines() == [row[at] for row in rows], column
    assert ransack("columns", "-c", "TAGS", "a.rsk") == cut(sam, ["TAGS"])


def test_columns_from_every_format(here, sample_sam, sample_bam):
    ransack("compress", "-o", "a.rsk", sample_bam)
    ransack("compress", "-o", "a.cram", sample_bam)
    expected = b"POS\tQNAME\tNM\tnm\tPOS\n" + cut(samtools("view", sample_bam), ["POS", "QNAME", "NM", "nm", "POS"])
    assert expected.split(b"\n")[1].split(b"\t")[3] == b"*"
    for path in (sample_sam, sample_bam, here / "a.cram", here / "a.rsk"):
        assert ransack("columns", "--header", "-c", "pos,QName, NM,nm,POS", path) == expected
        assert ransack("columns", "-Hc", "pos,QName", "-c", "NM,nm,POS", "-", input=path.read_bytes()) == expected


def test_split_writes_a_value_a_line(here, sample_sam, sample_bam):
    ransack("compress", "-o", "a.rsk", sample_bam)
    records = samtools("view", sample_bam)
    ransack("split", sample_sam, "sam")
    assert sorted(path.name for path in (here / "sam").iterdir()) == sorted(FILES)
    assert ransack("decode", "sam/HEADER.rans") == samtools("view", "-H", "--no-PG", sample_bam)
    for name in ("QNAME", "POS", "QUAL", "TAGS"):
        assert ransack("decode", f"sam/{name}.rans") == cut(records, [name])
    assert ransack("join", "sam") == sample_sam.read_bytes()
    for source in (sample_bam, "a.rsk"):
        ransack("split", "-f", "--threads", 3, source, "other/")
        assert (here / "other/manifest.tsv").read_text() == (here / "sam/manifest.tsv").read_text()


def test_join_gives_back_every_valid_file(here, shared):
    for path in [*shared.glob("cases/*.sam"), *shared.glob("conformance/sam/passed/*.sam")]:
        if not path.name.startswith("hdr.") or path.name == "hdr.CO.sam":
            ransack("split", path, path.name)
            assert ransack("join", path.name) == path.read_bytes(), path.name


def test_split_needs_no_header_and_takes_values_longer_than_a_block(here):
    sam = b"r\t0\tc\t05\t9\t*\t*\t0\t0\t%s\t*\tXF:f:1.50\nq\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*\n" % (b"acgu" * 700_000)
    ransack("split", "-", "d", input=sam)
    assert ransack("join", "d") == sam
    assert ransack("decode", "d/TAGS.rans") == b"XF:f:1.50\n\n"


def test_the_golden_folder_still_joins():
    assert ransack("join", ROOT / "test-data/split-v1/columns") == (ROOT / "test-data/split-v1/source.sam").read_bytes()


@pytest.mark.parametrize("name", ["QNAME.rans", "QUAL.rans", "HEADER.rans", "manifest.tsv"])
def test_join_names_a_missing_or_damaged_file(here, name):
    shutil.copytree(ROOT / "test-data/split-v1/columns", "d")
    path = here / "d" / name
    whole = path.read_bytes()
    for damaged in (b"", whole[:-5], whole[:9] + bytes([whole[9] ^ 1]) + whole[10:]):
        path.write_bytes(damaged)
        assert f"d/{name}: " in refusal("join", "-o", "out.sam", "d")
    path.unlink()
    assert f"d/{name}: No such file" in refusal("join", "-o", "out.sam", "d")
    assert not (here / "out.sam").exists()


def test_join_notices_a_column_of_another_file_with_as_many_lines(here):
    for name, mapq in (("a", 7), ("b", 8)):
        ransack("split", "-", name, input=b"r\t4\t*\t0\t%d\t*\t*\t0\t0\t*\t*\n" % mapq)
    shutil.copy("b/MAPQ.rans", "a")
    assert "a/MAPQ.rans: " in refusal("join", "a")
    (here / "b/manifest.tsv").write_text("ransack-split\t2\n")
    assert "needs a newer ransack" in refusal("join", "b")


def test_split_into_a_folder_that_exists(here, sample_sam):
    (here / "d").mkdir()
    (here / "d/notes.txt").write_text("mine")
    ransack("split", sample_sam, "d")
    assert "-f overwrites" in refusal("split", sample_sam, "d")
    refusal("split", "-f", "-", "d", input=sample_sam.read_bytes() + b"broken\n")
    assert ransack("join", "d") == sample_sam.read_bytes()
    assert (here / "d/notes.txt").read_text() == "mine"
    assert "not a folder" in refusal("split", "-f", sample_sam, "d/notes.txt")


@pytest.mark.parametrize("method", METHODS)
def test_encode_and_decode(sample_sam, method):
    text = sample_sam.read_bytes()[:1_200_000]
    for data, order in ((b"", []), (b"x", ["--order", 1]), (text, ["--order", 0]), (text, ["--order", 1])):
        blocks = ransack("encode", "--method", method, *order, "-", input=data)
        assert ransack("decode", "-", input=blocks) == data
        if method != "auto":
            stream = ransack("encode", "--method", method, *order, "--raw", "-", input=data)
            assert ransack("decode", "--method", method, "--raw", "-", input=stream) == data
    info = json.loads(ransack("info", "--json", "-", input=blocks))
    assert (info["blocks"], info["raw_bytes"], info["coded_bytes"]) == (2, len(text), len(blocks))
    assert info["columns"][0]["methods"] == [method] or method == "auto"
    assert len(blocks) < 0.7 * len(text) or method == "raw"


def test_blocks_are_crams():
    block = ransack("encode", "--method", "raw", "-", input=b"hello")
    assert block[:2] == b"\0\4" and block[-11:-4] == b"\5\5hello"
    assert block[-4:] == zlib.crc32(block[:-4]).to_bytes(4, "little")
    foreign = b"\0\5\x0b\2\2hi"
    assert ransack("decode", "-", input=(foreign + zlib.crc32(foreign).to_bytes(4, "little")) * 2) == b"hihi"


def test_decode_reads_the_conformance_streams(shared):
    for path in shared.glob("conformance/codecs/rans*/q4.*"):
        raw = (shared / "conformance/codecs/raw" / path.stem).read_bytes()
        assert ransack("decode", "--method", path.parent.name, "--raw", path) == raw


def test_a_damaged_block_file(here):
    data = random.Random(1).randbytes(3_000_000)
    (here / "data").write_bytes(data)
    whole = ransack("encode", "--method", "raw", "data")
    assert b"OK" in ransack("verify", "-", "data", input=whole)
    size = len(whole) // 3
    a, b, c = whole[:size], whole[size : 2 * size], whole[2 * size :]
    for damaged in (a + b, b + c, a + c, a + a + b + c, b + a + c, whole[:-1], a + b[:9] + b"?" + b[10:] + c):
        assert "block" in refusal("verify", "-", input=damaged)
        assert "block" in refusal("decode", "-o", "out", "-", input=damaged)
    assert not (here / "out").exists()
    (here / "data").write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    assert f"byte {len(data) - 1}" in refusal("verify", "-", "data", input=whole)
