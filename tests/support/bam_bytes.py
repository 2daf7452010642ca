"""Builds BAM byte by byte, so that a test can write what no well-behaved program would."""

import gzip
import io
import struct
import zlib


def header(text=b"", references=()):
    listed = b"".join(struct.pack(f"<I{len(name) + 1}sI", len(name) + 1, name, size) for name, size in references)
    return b"BAM\1" + struct.pack("<I", len(text)) + text + struct.pack("<I", len(references)) + listed


def cigar(*operations):
    """From pairs such as (4, "M")."""
    return b"".join(struct.pack("<I", length << 4 | "MIDNSHP=X".index(letter)) for length, letter in operations)


def record(
    name=b"r\0", flag=4, place=(-1, -1), mapq=0, bin=4680, ops=b"", mate=(-1, -1, 0), bases=b"", quals=b"", tags=b""
):
    """`bases` are packed, and `quals` gives the read's length."""
    fixed = struct.pack("<iiBBHHHIiii", *place, len(name), mapq, bin, len(ops) // 4, flag, len(quals), *mate)
    body = fixed + name + ops + bases + quals + tags
    return struct.pack("<I", len(body)) + body


def bgzf_block(data, level=1):
    deflater = zlib.compressobj(level, wbits=-15)
    body = deflater.compress(data) + deflater.flush()
    start = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
    return start + struct.pack("<H", len(body) + 25) + body + struct.pack("<II", zlib.crc32(data), len(data))


def bgzf_blocks(data, size=0xFF00, level=1):
    """The last is the end-of-file block."""
    return [bgzf_block(data[at : at + size], level) for at in range(0, len(data), size)] + [bgzf_block(b"")]


def bgzf(data, **options):
    return b"".join(bgzf_blocks(data, **options))


def inflate(data):
    return gzip.GzipFile(fileobj=io.BytesIO(data)).read()  # gzip.decompress is quadratic in the number of members
