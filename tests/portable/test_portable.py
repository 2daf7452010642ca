"""The static program, in a root that holds nothing else: no loader, library, /proc, /dev or /tmp."""

import os
import re
import shutil

import pytest
from programs import BUILD, ransack, run, samtools, unsanitized

pytestmark = unsanitized

PORTABLE = BUILD / "portable/ransack"


@pytest.fixture
def jailed(here):
    """Runs it with the working folder as its root."""
    chroot = shutil.which("chroot", path=os.environ["PATH"] + ":/usr/sbin")
    enter = [chroot] if os.geteuid() == 0 else ["unshare", "--map-root-user", chroot]
    if run(*enter, "/", "true", status=None).returncode != 0:
        pytest.skip("chroot is not allowed here")
    shutil.copy(PORTABLE, "ransack")
    return lambda command, **options: run(*enter, here, "/ransack", *command.split(), **options)


def test_it_does_what_the_ordinary_program_does(jailed, sample_bam, here):
    for path in (sample_bam, sample_bam.with_suffix(".sam"), sample_bam.with_name("ref.fa")):
        shutil.copy(path, here)
    jailed("compress -@ 2 sample.bam")
    jailed("split sample.sam columns")
    jailed("compress -T ref.fa -o sample.cram sample.sam")
    jailed("compress --keep-checksum -o exact.rsk sample.bam")
    assert (here / "sample.rsk").read_bytes() == ransack("compress", "-o", "-", "sample.bam")
    assert jailed("decompress -O bam exact.rsk").stdout == sample_bam.read_bytes()
    assert samtools("view", "-c", "-T", "ref.fa", "sample.cram") == b"8000\n"
    for command in (
        "verify sample.rsk sample.bam",
        "decompress -O bam sample.rsk chr2:1000-3000",
        "columns -@ 3 -T ref.fa -c QNAME,SEQ,QUAL sample.cram",
        "info --json sample.rsk",
        "join columns",
        "encode sample.sam",
    ):
        assert jailed(command).stdout == ransack(*command.split()), command
    counts = jailed("compress -O cram -o - sample.bam", env={"RANSACK_PLUGIN_STATS": "-"}).stderr
    assert re.search(rb"encodeNx16=[1-9]", counts)


def test_it_reads_cram_of_every_codec(jailed, sample_bam):
    samtools("view", "-O", "cram,no_ref,version=3.1,archive,use_bzip2,use_lzma", "-o", "a.cram", sample_bam)
    assert jailed("columns -c QNAME,QUAL,TAGS a.cram").stdout == ransack("columns", "-c", "QNAME,QUAL,TAGS", "a.cram")


def test_it_says_what_it_lacks(jailed, sample_bam):
    ransack("compress", "-o", "a.rsk", sample_bam)
    os.mkdir("m")
    assert b"lacks URLs, mount, serve" in jailed("--version").stdout and b"lacks" not in ransack("--version")
    for command, cause in (
        ("info http://127.0.0.1:0/a.rsk", b"portable ransack reads no URLs"),
        ("mount a.rsk m", b"built without libfuse"),
        ("serve --port 0 a.rsk", b"built without libmicrohttpd"),
        ("exec -- /ransack --version", b"portable ransack has no plugins"),
    ):
        assert cause in jailed(command, status=1).stderr
