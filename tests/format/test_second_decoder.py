"""The golden archives, through a decoder that was written from docs/format.md and docs/format-columns.md alone.

It shares no code with Ransack, so it fails when the files and the documents part ways. Change it from the documents,
not from the C++.
"""

import zlib
from pathlib import Path

import pytest
from rsk_coders import adaptive_stream
from rsk_container import decode

GOLDEN = Path(__file__).resolve().parents[2] / "test-data" / "archive-v1"


def streams():
    rows = [line.split("\t") for line in (GOLDEN / "streams.tsv").read_text().splitlines()]
    return {row[0]: row[1:] for row in rows}


@pytest.mark.parametrize("name", sorted(path.name for path in GOLDEN.glob("*.rsk")))
def test_a_golden_archive_decodes_as_documented(name):
    length, crc = streams()[name]
    stream = decode((GOLDEN / name).read_bytes())
    assert (len(stream), zlib.crc32(stream)) == (int(length), int(crc, 16))


def test_the_golden_long_adaptive_block_decodes_as_documented():
    folder = GOLDEN.parent / "coders-v1"
    block = (folder / "adaptive-long.rans").read_bytes()
    source = 4 * (folder / "source.txt").read_bytes()
    # Before the stream come 12 bytes of the block's head and 3 of the size, and after it the CRC.
    stream = block[15:-4]
    assert stream[0] == 128 + 17
    assert adaptive_stream(stream, len(source)) == source
