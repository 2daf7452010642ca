"""-H, --no-header, -l and --write-index."""

import gzip
import os
from pathlib import Path

import pytest
from bam_bytes import inflate
from library import write_archive
from programs import RANSACK, ransack, refusal, run, samtools, shared_files


@pytest.fixture
def archive(here, sample_bam):
    write_archive("x.rsk", inflate(sample_bam.read_bytes()), 300000)
    return "x.rsk"


def test_the_header_alone_and_the_records_alone(archive, sample_bam):
    header = samtools("view", "-H", "--no-PG", sample_bam)
    assert ransack("decompress", "-H", archive) == header
    assert ransack("decompress", "-H", "-", input=Path(archive).read_bytes()) == header
    assert samtools("view", "-h", "--no-PG", "-", input=ransack("decompress", "-H", "-O", "bam", archive)) == header
    assert samtools("view", "-c", "-", input=ransack("decompress", "-H", "-O", "cram", archive)) == b"0\n"
    assert ransack("decompress", "--no-header", archive, "chr2") == samtools("view", sample_bam, "chr2")


def test_levels_are_those_of_samtools(archive, sample_bam):
    files = {level: ransack("decompress", "-l", level, archive) for level in (0, 1, 4, 6, 9)}
    for level, bam in files.items():
        assert inflate(bam) == inflate(sample_bam.read_bytes())
        assert len(bam) == pytest.approx(len(samtools("view", "-O", f"bam,level={level}", sample_bam)), rel=0.01)
    assert files[0] == ransack("decompress", "-u", archive) and files[6] == ransack("decompress", "-O", "bam", archive)
    fast, small = (ransack("decompress", "-O", "cram", "-l", level, archive) for level in (0, 9))
    assert len(fast) > len(small)


def index_of_samtools(bam, *options):
    samtools("index", *options, bam, "expected")
    return Path("expected").read_bytes()


@pytest.mark.parametrize("words", [[], ["-u"], ["-l", 1, "-@", 3], ["chr2:1-9000"], ["-H"]])
def test_the_index_is_that_of_samtools(archive, words):
    ransack("decompress", "--write-index", "-o", "x.bam", archive, *words)
    assert Path("x.bam.bai").read_bytes() == index_of_samtools("x.bam")
    assert Path("x.bam.bai").stat().st_mtime_ns >= Path("x.bam").stat().st_mtime_ns


@pytest.mark.parametrize("bam", shared_files("corpus/[nu][an]*.bam") + shared_files("corpus/rnaseq.bam"))
def test_the_index_of_real_files(here, bam):
    ransack("compress", "-o", "x.rsk", bam)
    ransack("decompress", "-l", 1, "--write-index", "-o", "x.bam", "x.rsk")
    assert Path("x.bam.bai").read_bytes() == index_of_samtools("x.bam")


def one_reference(length, *positions):
    reads = "".join(f"r{position}\t0\twheat\t{position}\t0\t4M\t*\t0\t0\tACGT\t*\n" for position in positions)
    ransack("compress", "-o", "x.rsk", "-", input=f"@SQ\tSN:wheat\tLN:{length}\n{reads}".encode())


def test_a_long_reference_gets_a_csi(here):
    one_reference(2**31 - 1, 5, 600_000_000, 2_000_000_000)
    ransack("decompress", "--write-index", "-o", "x.bam", "x.rsk")
    assert sorted(os.listdir()) == ["x.bam", "x.bam.csi", "x.rsk"]
    assert samtools("view", "x.bam", "wheat:600000001-600000002").startswith(b"r600000000\t")
    assert gzip.decompress(Path("x.bam.csi").read_bytes()) == gzip.decompress(index_of_samtools("x.bam", "-c"))


@pytest.mark.parametrize("output", ["x.bam", "x.cram"])
def test_records_out_of_order_leave_nothing(here, output):
    one_reference(1000, 500, 7)
    assert "not sorted" in refusal("decompress", "--write-index", "-o", output, "x.rsk")
    assert os.listdir() == ["x.rsk"]


def test_a_read_that_no_bai_reaches(here):
    one_reference(1000, 600_000_000)
    assert "past the end" in refusal("decompress", "--write-index", "-o", "x.bam", "x.rsk")


@pytest.mark.parametrize("threads", [1, 4])
def test_cram_gets_a_crai(archive, sample_bam, threads):
    ransack("decompress", "-@", threads, "--write-index", "-o", "x.cram", archive)
    assert gzip.decompress(Path("x.cram.crai").read_bytes()) == gzip.decompress(index_of_samtools("x.cram"))


def test_an_index_is_as_safe_as_any_output(archive):
    Path("x.bam.bai").write_bytes(b"older")
    assert "x.bam.bai: this file already exists" in refusal("decompress", "--write-index", "-o", "x.bam", archive)
    assert not Path("x.bam").exists()
    Path("x.bam.csi").write_bytes(b"older")
    os.chmod(archive, 0o600)
    warning = run(RANSACK, "decompress", "-f", "--write-index", "-o", "x.bam", archive).stderr
    assert b"x.bam.csi" in warning and b"x.bam.bai" not in warning
    assert Path("x.bam.bai").stat().st_mode & 0o077 == 0
