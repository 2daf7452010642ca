"""compress with several inputs, and with an archive as its input."""

import gzip
import json
import os
import re
import shutil
import struct
from pathlib import Path

import pytest
from programs import RANSACK, ROOT, ransack, refusal, run, samtools, unsanitized


@pytest.fixture
def bams(here, sample_bam):
    """Three different files, two of one name."""
    for name, region in (("a/x.bam", "chr1:1-9000"), ("b/x.bam", "chr2:1-9000"), ("b/y.bam", "chr2:9000-15000")):
        Path(name).parent.mkdir(exist_ok=True)
        samtools("view", "-o", name, sample_bam, region)
    return ["a/x.bam", "b/x.bam", "b/y.bam"]


def messages(*words, status):
    return run(RANSACK, "compress", *words, status=status).stderr.decode().splitlines()


def test_each_goes_beside_its_input_and_a_total_ends_it(bams):
    (total,) = messages(*bams, status=0)
    before = sum(Path(bam).stat().st_size for bam in bams)
    after = sum(Path(bam).with_suffix(".rsk").stat().st_size for bam in bams)
    assert f"total: 3 files, {before / 1000:.1f} kB in {after / 1000:.1f} kB, {100 * after / before:.0f}%" in total
    for bam in bams:
        ransack("verify", Path(bam).with_suffix(".rsk"), bam)
    ransack("compress", "-q", "-f", *bams)


def test_a_failure_does_not_stop_the_others(bams):
    Path("cut.bam").write_bytes(Path(bams[0]).read_bytes()[:-28])
    cut, absent, folder, total = messages("--rm", "-d", "new/out", "cut.bam", bams[0], "no.bam", "a", bams[2], status=1)
    assert "cut.bam: truncated" in cut and "no.bam: No such file" in absent and " a: " in folder
    assert "total: 2 files" in total and "3 failed" in total
    assert sorted(os.listdir("new/out")) == ["x.rsk", "y.rsk"]
    assert Path("cut.bam").exists() and not Path(bams[0]).exists() and not Path(bams[2]).exists()


@unsanitized
def test_nor_does_a_file_that_needs_too_much_memory(bams):
    header = b"BAM\1" + struct.pack("<i", 600 << 20)
    Path("huge.bam").write_bytes(gzip.compress(header) + gzip.compress(b"@CO\t" * (1 << 18)) * 600)
    limited = ["sh", "-c", 'ulimit -d 300000 && exec "$@"', "sh", RANSACK, "compress", "-@1"]
    huge, total = run(*limited, "huge.bam", bams[0], status=1).stderr.decode().splitlines()
    assert "huge.bam: out of memory" in huge and "total: 1 file" in total
    ransack("verify", "a/x.rsk", bams[0])


def test_two_inputs_never_share_an_output(bams):
    shutil.copy(bams[0], "first.bam")
    clash, _ = messages("-f", "--rm", "-d", "out", *bams, status=1)
    assert "b/x.bam: its output, out/x.rsk, is already that of a/x.bam" in clash
    ransack("verify", "out/x.rsk", "first.bam")
    assert os.listdir("b") == ["x.bam"]


def test_nor_through_another_extension_or_a_link(bams):
    samtools("view", "-h", "-o", "a/x.sam", bams[2])
    os.symlink("../a/x.rsk", "b/y.rsk")
    os.symlink("a", "c")
    *clashes, _ = messages("-f", bams[0], "a/x.sam", bams[2], "c/x.sam", status=1)
    assert len(clashes) == 3 and all("already that of a/x.bam" in clash for clash in clashes)
    ransack("verify", "a/x.rsk", bams[0])


def test_an_output_is_never_another_input(bams):
    ransack("compress", "-o", "a/x.rsk", bams[2])
    assert "is also an input" in messages("-f", bams[0], "a/x.rsk", status=1)[0]
    ransack("verify", "a/x.rsk", bams[2])


def test_a_folder_of_crams(bams):
    ransack("compress", "-q", "-O", "cram", "-d", "out", *bams[1:])
    for bam in bams[1:]:
        assert samtools("view", "-c", f"out/{Path(bam).stem}.cram") == samtools("view", "-c", bam)


def test_the_folder_cannot_be_made(bams):
    assert "cannot create the folder a/x.bam" in refusal("compress", "-d", bams[0], bams[1])


def test_archives_of_every_format_are_rewritten_in_the_newest(here, sample_bam):
    shutil.copytree(ROOT / "test-data/archive-v1", "old")
    olds = sorted(Path("old").glob("*.rsk"))
    streams = [ransack("decompress", "-u", old) for old in olds]
    ransack("compress", "-q", "--rm", "-d", "new", *olds)
    for old, stream in zip(olds, streams, strict=True):
        assert not old.exists()
        assert (Path("new") / old.name).read_bytes() == ransack("compress", "-", input=stream)
    ransack("compress", "-o", "fresh.rsk", sample_bam)
    versions = {json.loads(ransack("info", "--json", path))["version"] for path in ("fresh.rsk", f"new/{olds[0].name}")}
    assert len(versions) == 1


def test_an_archive_is_not_rewritten_in_place(here, sample_bam):
    ransack("compress", "-o", "x.rsk", sample_bam)
    assert "already an archive" in refusal("compress", "-f", "x.rsk")
    assert "also an input" in refusal("compress", "-f", "-o", "x.rsk", "x.rsk")
    ransack("compress", "-o", "x.cram", "x.rsk")
    assert samtools("view", "-c", "x.cram") == b"8000\n"
    damaged = bytearray(Path("x.rsk").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    Path("x.rsk").write_bytes(damaged)
    assert re.search("x.rsk: .*corrupt", refusal("compress", "-o", "y.rsk", "x.rsk"))
    assert not Path("y.rsk").exists()
