"""Archives through a decoder that follows docs/format.md and the pages that it leads to alone.

It shares no code with Ransack, so it fails when the files and the documents part ways. Change it from the documents,
not from the C++.
"""

import zlib
from functools import cache

import pytest
from bam_bytes import inflate
from programs import BUILD, ROOT, ransack, run
from rsk_basics import MET, OPTIONS
from rsk_coders import adaptive_stream
from rsk_container import decode

DATA = ROOT / "test-data"
GOLDEN = sorted(DATA.glob("archive-v*/*.rsk"))


@cache
def decoded(path):
    """The length and CRC-32 of its stream, and the alternatives that it uses."""
    MET.clear()
    fasta = path.with_name("reference.fa")
    stream = decode(path.read_bytes(), fasta.read_bytes() if fasta.exists() else b"")
    return len(stream), zlib.crc32(stream), {(what, value) for what, values in MET.items() for value in values}


def listed(path):
    rows = [line.split("\t") for line in path.with_name("streams.tsv").read_text().splitlines()]
    return {name: (int(length), int(crc, 16)) for name, length, crc in rows}[path.name]


def check(path):
    assert decoded(path)[:2] == listed(path), path.name


def unused_by(paths):
    used = set().union(*(decoded(path)[2] for path in paths))
    return sorted({(what, value) for what, values in OPTIONS.items() for value in values} - used)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """What today's encoder makes of the simulated records."""
    folder = tmp_path_factory.mktemp("fresh")
    run(BUILD / "tests/write-archives", folder)
    return sorted(folder.glob("*.rsk"))


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_golden_archive_decodes_as_documented(path):
    check(path)


def test_fresh_archives_decode_as_documented(fresh):
    assert fresh
    for path in fresh:
        check(path)


def test_fresh_archives_decode_alike_in_ransack(fresh):
    for path in fresh:
        stream = inflate(ransack("decompress", "-q", "-u", "-T", path.with_name("reference.fa"), path))
        assert (len(stream), zlib.crc32(stream)) == listed(path), path.name


def test_the_archives_between_them_use_every_coder_form_model_and_predictor(fresh):
    assert unused_by(GOLDEN + fresh) == []


def test_the_golden_long_adaptive_block_decodes_as_documented():
    folder = DATA / "coders-v1"
    block = (folder / "adaptive-long.rans").read_bytes()
    source = 4 * (folder / "source.txt").read_bytes()
    # Before the stream come 12 bytes of the block's head and 3 of the size, and after it the CRC.
    stream = block[15:-4]
    assert stream[0] == 128 + 17
    assert adaptive_stream(stream, len(source)) == source
