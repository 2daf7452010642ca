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


def test_links_and_what_they_lead_to_are_archived_but_stay(here, sample_bam):
    os.mkdir("bams")
    for name in ("bams/a.bam", "bams/b.bam", "elsewhere.bam"):
        shutil.copy(sample_bam, name)
    os.symlink("a.bam", "bams/latest.bam")
    os.symlink("../elsewhere.bam", "bams/far.bam")
    assert workflow("rm=true").count("stays, because it is a symbolic link") == 3
    assert sorted(os.listdir("bams")) == ["a.bam", "far.bam", "latest.bam"]
    for name in ("a", "b", "far", "latest"):
        ransack("verify", f"out/{name}.bam.rsk", "elsewhere.bam")


def test_an_archive_that_is_lost_after_its_original_went_is_named(here, sample_bam):
    os.mkdir("bams")
    for name in ("gone", "cut", "whole"):
        shutil.copy(sample_bam, f"bams/{name}.bam")
    assert "Warning" not in workflow("rm=true")
    os.remove("out/gone.bam.rsk")
    os.truncate("out/cut.bam.rsk", 1000)
    said = workflow("rm=true")
    assert all(f"{name}.bam.rsk is missing or has changed" in said for name in ("gone", "cut"))
    assert "whole.bam.rsk is missing" not in said and Path("out/gone.bam.rsk.verified.json").exists()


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
