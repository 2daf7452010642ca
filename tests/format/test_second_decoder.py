"""Archives through a decoder that follows docs/format.md and the pages that it leads to alone.

It shares no code with Ransack, so it fails when the files and the documents part ways. Change it from the documents,
not from the C++.
"""

import runpy
import struct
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
FORMAT_2 = sorted(DATA.glob("*-v2/*.rsk"))


def decoded(path):
    """The length and CRC-32 of its stream, and the alternatives that it uses."""
    fasta = path.with_name("reference.fa")
    return decoded_bytes(path.read_bytes(), fasta.read_bytes() if fasta.exists() else b"")


@cache  # A fresh archive is often the same as a golden one
def decoded_bytes(archive, fasta):
    MET.clear()
    stream = decode(archive, fasta)
    return len(stream), zlib.crc32(stream), {(what, value) for what, values in MET.items() for value in values}


def listed(path):
    rows = [line.split("\t") for line in path.with_name("streams.tsv").read_text().splitlines()]
    return {name: (int(length), int(crc, 16)) for name, length, crc in rows}[path.name]


def check(path):
    assert decoded(path)[:2] == listed(path), path.name


def unused_by(paths):
    used = set().union(*(decoded(path)[2] for path in paths))
    return sorted({(what, value) for what, values in OPTIONS.items() for value in values} - used, key=str)


def unused_in_format_2(paths):
    """Its tag columns are always paged, and the second decoder counts paged alternatives under other names."""
    unpaged = "model of literals", "rule for types"
    return [option for option in unused_by(paths) if option[0] not in unpaged and option != ("version", 1)]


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


def test_the_golden_archives_of_format_2_use_every_coder_form_model_and_predictor():
    assert unused_in_format_2(FORMAT_2) == []
    assert unused_by(GOLDEN + FORMAT_2) == []


def test_so_do_those_that_seed_the_fuzzers_whole():
    """The limits on a slice are those of tests/fuzz/slice_fuzz.cpp."""
    seeds = runpy.run_path(str(ROOT / "tests/fuzz/seeds.py"))

    def fits(archive):
        return len(archive) <= seeds["LARGEST"] and all(
            raw_bytes <= 1 << 20 and pages <= 64
            for raw_bytes, pages in (struct.unpack_from("<I6xB", seed) for seed in seeds["slices_of"](archive))
        )

    whole = [path for path in seeds["golden_archives"]().values() if path in FORMAT_2 and fits(path.read_bytes())]
    assert unused_in_format_2(whole) == []


def test_the_golden_long_adaptive_block_decodes_as_documented():
    folder = DATA / "coders-v1"
    block = (folder / "adaptive-long.rans").read_bytes()
    source = 4 * (folder / "source.txt").read_bytes()
    # Before the stream come 12 bytes of the block's head and 3 of the size, and after it the CRC.
    stream = block[15:-4]
    assert stream[0] == 128 + 17
    assert adaptive_stream(stream, len(source)) == source
