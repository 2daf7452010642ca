"""The workflow's keep_checksum, rm and against."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest
from programs import RANSACK, ROOT, ransack, refusal, run, samtools

pytestmark = pytest.mark.skipif(not shutil.which("snakemake"), reason="snakemake is absent")


def workflow(*settings, status=0):
    folder = ROOT / "tools/workflow"
    command = ["snakemake", "--snakefile", folder / "Snakefile", "--profile", folder, "--cores", 1, "--config"]
    command += ["input=bams", "output=out", f"ransack={RANSACK}", *settings]
    return run(*command, status=status, env={"HOME": os.getcwd(), "XDG_CACHE_HOME": os.getcwd()}).stderr.decode()


def test_only_what_comes_back_exactly_is_removed(here, sample_bam):
    os.mkdir("bams")
    for name in ("a.bam", "b.bam"):
        shutil.copy(sample_bam, f"bams/{name}")
    samtools("view", "-h", "-o", "bams/c.sam", sample_bam)
    workflow("keep_checksum=false", "rm=false")
    assert len(os.listdir("bams")) == 3

    # These archives must not pass for exact ones, whether or not they got as far as a receipt.
    os.remove("out/b.bam.rsk.verified.json")
    assert workflow("keep_checksum=true", "rm=true").count("cannot give the very same file back") == 2
    assert os.listdir("bams") == ["c.sam"]
    for name in ("a.bam", "b.bam"):
        assert ransack("decompress", "-O", "bam", f"out/{name}.rsk") == sample_bam.read_bytes()
        receipt = json.loads(Path(f"out/{name}.rsk.verified.json").read_text())
        assert receipt["original_md5"] == hashlib.md5(sample_bam.read_bytes()).hexdigest()

    ransack("decompress", "-o", "bams/a.bam", "out/a.bam.rsk")
    made = Path("out/a.bam.rsk").stat().st_mtime_ns
    workflow("rm=true")
    workflow("rm=true")
    assert not list(here.glob("bams/*")) and Path("out/a.bam.rsk").stat().st_mtime_ns == made
    assert len(Path("out/savings.tsv").read_text().splitlines()) == 5


def test_archives_are_made_against_a_reference(here, sample_bam):
    os.mkdir("bams")
    shutil.copy(sample_bam, "bams/a.bam")
    shutil.copy(sample_bam.with_name("ref.fa"), "my ref.fa")
    workflow("against=my ref.fa", "keep_checksum=true", "rm=true")
    assert not Path("bams/a.bam").exists()
    assert ransack("decompress", "-O", "bam", "out/a.bam.rsk") == sample_bam.read_bytes()
    os.remove("my ref.fa")
    assert "my ref.fa" in refusal("decompress", "out/a.bam.rsk")


def test_a_switch_is_true_or_false(here):
    assert "rm is true or false" in workflow("rm=flase", status=1)
