"""--keep-checksum on what other programs write, and under another version of libdeflate."""

import shutil
from pathlib import Path

import pytest
from bam_bytes import inflate
from originals import comes_back, is_refused
from programs import BUILD, RANSACK, ransack, refusal, run, samtools, shared_files

LEVELS = [0, 1, None, 9]
OLD_LIBRARY = BUILD / "libdeflate-1.8/lib"

# From the Intel deflater, and from libdeflate 1.8.
OF_OTHER_ENGINES = {"recalibrated.bam", "amplicon-unaligned.bam", "chrm-deep.bam", "wgs-oq.bam", "hiseqx-linked.bam"}


@pytest.mark.parametrize("bam", shared_files("corpus*/*.bam"))
def test_real_files(here, bam):
    if bam.name in OF_OTHER_ENGINES:
        is_refused(bam)
    else:
        added, plain = comes_back(bam)
        assert added <= 0.005 * plain


def program(name):
    if not shutil.which(name):
        pytest.skip(f"{name} is absent")
    return name


@pytest.mark.parametrize("level", LEVELS)
def test_picard_with_javas_deflater(here, sample_bam, level):
    options = ["USE_JDK_DEFLATER=true", "USE_JDK_INFLATER=true", "VALIDATION_STRINGENCY=SILENT"]
    options += [] if level is None else [f"COMPRESSION_LEVEL={level}"]
    run(program("PicardCommandLine"), "SamFormatConverter", f"I={sample_bam}", "O=x.bam", *options)
    added, plain = comes_back("x.bam")
    assert added <= 0.005 * plain


@pytest.mark.parametrize("level", LEVELS)
def test_sambamba(here, sample_bam, level):
    run(program("sambamba"), "view", "-f", "bam", *([] if level is None else ["-l", level]), "-o", "x.bam", sample_bam)
    added, plain = comes_back("x.bam")
    assert added <= 0.005 * plain


@pytest.fixture
def old():
    """The options that run a program on libdeflate 1.8."""
    if not OLD_LIBRARY.is_dir():
        pytest.skip("libdeflate 1.8 is absent: `make client-tests` fetches it with micromamba")
    return {"env": {"LD_LIBRARY_PATH": OLD_LIBRARY}}


def fails_to_restore(needed, installed, **options):
    message = refusal("decompress", "-o", "wrong.bam", "kept.rsk", **options)
    assert f"needs libdeflate {needed}, and the installed libdeflate {installed}" in message
    assert "decompress -l 6" in message and not Path("wrong.bam").exists()
    assert run(RANSACK, "decompress", "-O", "bam", "kept.rsk", status=1, **options).stdout == b""
    assert "the records are intact" in refusal("verify", "kept.rsk", **options)
    assert inflate(ransack("decompress", "-l", 6, "kept.rsk", **options)) == inflate(Path("x.bam").read_bytes())


def test_each_version_notices_the_others_archive(here, sample_bam, old):
    ours = run("pkg-config", "--modversion", "libdeflate").stdout.decode().strip()
    shutil.copy(sample_bam, "x.bam")
    comes_back("x.bam")
    fails_to_restore(ours, "1.7 to 1.8", **old)

    samtools("view", "-o", "x.bam", sample_bam, **old)
    assert f"libdeflate {ours}" in is_refused("x.bam")
    comes_back("x.bam", **old)
    assert b"needs libdeflate 1.7 to 1.8" in ransack("info", "kept.rsk")
    fails_to_restore("1.7 to 1.8", ours)


def test_a_real_file_from_the_old_version(here, shared, old):
    added, plain = comes_back(shared / "corpus/hiseqx-linked.bam", **old)
    assert added <= 0.005 * plain
