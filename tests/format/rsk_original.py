"""docs/format-original.md. `original_of` makes the BGZF file again from an archive and its stream."""

import ctypes
import hashlib
import struct
import zlib
from collections import namedtuple

from rsk_basics import Reader, hash32, little, require
from rsk_container import frames, section

Original = namedtuple("Original", "name mtime_ns content libraries_used")


def stored(data, first=b"\1"):
    return first + little(len(data), 2) + little(~len(data), 2) + data


def libdeflate(data, level):
    library = ctypes.CDLL("libdeflate.so.0")
    library.libdeflate_alloc_compressor.restype = ctypes.c_void_p
    compressor, out = ctypes.c_void_p(library.libdeflate_alloc_compressor(level)), ctypes.create_string_buffer(1 << 17)
    given, room = ctypes.c_size_t(len(data)), ctypes.c_size_t(len(out))
    size = library.libdeflate_deflate_compress(compressor, data, given, out, room)
    library.libdeflate_free_compressor(compressor)
    return out.raw[:size]


def body_of(data, library, level, extras):
    require(level in {2: range(1, 10), 3: range(1, 13)}.get(library, [0]) and library <= 4, "an unknown engine")
    if library == 0:
        return extras.sized()
    if library == 2:
        deflater = zlib.compressobj(level, zlib.DEFLATED, -15, 8, zlib.Z_DEFAULT_STRATEGY)
        return deflater.compress(data) + deflater.flush()
    if library == 3:
        return libdeflate(data, level)
    rest, lengths = Reader(data), extras.sized() if library == 4 else b""
    pieces = [stored(rest.take(length), b"\0") for (length,) in struct.iter_unpack("<H", lengths)]
    return b"".join(pieces) + stored(rest.take(rest.left()))


def with_size(header, size):
    r = Reader(header)
    r.take(12)
    while (subfield := r.take(4)) != b"BC\2\0":
        r.take(int.from_bytes(subfield[2:], "little"))
    return header[: r.at] + little(size - 1, 2) + header[r.at + 2 :]


def original_of(archive, bam_stream):
    (content,) = (body for _, head, body in frames(archive) if head.kind == b"o")
    r, stream = Reader(content), Reader(bam_stream)
    require(r.u8() == 1, "a newer version")
    name = r.sized()
    mtime_ns = r.svarint() * 10**9 + r.varint() if r.u8() else None
    size, md5, _, _ = r.varint(), r.take(16), r.sized(), r.sized()
    runs, sizes, extras, checks = (Reader(section(r)) for _ in range(4))

    blocks, used = [], set()
    while runs.left():
        count, library, level, header = runs.varint(), runs.u8(), runs.u8(), runs.sized()
        used.add(library)
        for _ in range(count):
            data = stream.take(65536 - sizes.varint())
            rest = body_of(data, library, level, extras) + struct.pack("<II", zlib.crc32(data), len(data))
            blocks.append(with_size(header, len(header) + len(rest)) + rest)
    for first in range(0, len(blocks), 8):
        require(hash32(b"".join(blocks[first : first + 8])) == checks.uint(4), "a check")
    for part in (r, stream, sizes, extras, checks):
        part.finish("the original's blocks")
    whole = b"".join(blocks)
    require((len(whole), hashlib.md5(whole).digest()) == (size, md5), "the original's size and MD5")
    return Original(name, mtime_ns, whole, used)
