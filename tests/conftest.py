"""Fixtures for the end-to-end tests. RANSACK_BUILD names the build folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent / "support"))
from programs import ROOT, SHARED, samtools  # noqa: E402
from sharing import make_spliced_bam  # noqa: E402

# htslib must neither look references up nor load its network back ends.
os.environ.update(REF_PATH="/nonexistent", REF_CACHE="/nonexistent", HTS_PATH="/nonexistent")


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("../shared is absent")
    return SHARED


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def sample_sam(tmp_path_factory):
    """8,000 simulated reads on chr1 and chr2, sorted. Their reference is ref.fa beside the file."""
    path = tmp_path_factory.mktemp("sample") / "sample.sam"
    command = [sys.executable, ROOT / "tools/sample.py", "4000", "--fasta", path.with_name("ref.fa")]
    path.write_bytes(subprocess.check_output(command))
    return path


@pytest.fixture(scope="session")
def sample_bam(sample_sam):
    """The same as BAM, with an index."""
    path = sample_sam.with_suffix(".bam")
    samtools("view", "--no-PG", "-b", "-o", path, sample_sam)
    samtools("index", path)
    return path


@pytest.fixture(scope="session")
def spliced_bam(tmp_path_factory):
    return make_spliced_bam(tmp_path_factory.mktemp("spliced") / "spliced.bam")
