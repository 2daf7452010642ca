"""docs/format.md: frames, the header and the index. `decode` turns an archive into its BAM stream."""

import re
import struct
from collections import namedtuple
from itertools import groupby, pairwise

from rsk_basics import MASK, Reader, hash64, little, require, zstd
from rsk_planes import ON_REFERENCE
from rsk_slice import decode_slice

HEAD = struct.Struct("<4sBcHIIIIIIQQQQQ")
Head = namedtuple(
    "Head",
    "marker version kind flags body_bytes raw_bytes records references archive slices_before records_before "
    "link body_hash raw_hash seal",
)
Place = namedtuple("Place", "reference pos end mapped size")


def frames(archive):
    r, link = Reader(archive), 0
    while r.left():
        offset, raw = r.at, r.take(HEAD.size)
        head = Head(*HEAD.unpack(raw))
        require(head.marker == b"\x89RSK" and head.seal == hash64(raw[:64]), "a damaged head")
        require(head.version == 1 and head.flags == 0, "a newer version")
        body = r.take(head.body_bytes)
        require(head.link == link and head.body_hash == hash64(body), "a damaged or misplaced frame")
        link = head.seal
        yield offset, head, body


def section(r):
    method, length = r.u8(), r.varint()
    require(method <= 1, f"unknown method {method}")
    return zstd(r.sized(), length) if method else r.take(length)


def decode_header(body, references):
    r = Reader(body)
    model = r.u8()
    require(model <= 1, f"unknown header model {model}")
    sections = [section(r) for _ in range(4 if model else 1)]
    r.finish("the header")
    if model == 0:
        return sections[0]

    names, stored_lengths, digests = sections[0].split(b"\0")[:-1], Reader(sections[1]), Reader(sections[3])
    lengths = [stored_lengths.varint() for _ in range(references)]
    text, n = bytearray(), 0
    for line in re.split(rb"(?<=\n)", sections[2]):
        if line.startswith(b"\2"):
            line = b"\1" + line[1:].replace(b"\tM5:", b"\tM5:" + digests.take(16).hex().encode(), 1)
        if line.startswith(b"\1"):
            text += b"@SQ\tSN:%s\tLN:%d%s" % (names[n], lengths[n], line[1:])
            n += 1
        elif line.startswith(b"\3"):
            text += line[1:]
        else:
            text += line
            n += line.startswith(b"@SQ")
    listed = (
        little(len(name) + 1, 4) + name + b"\0" + little(length, 4) for name, length in zip(names, lengths, strict=True)
    )
    return b"BAM\1" + little(len(text), 4) + text + little(references, 4) + b"".join(listed)


def record_places(raw):
    r = Reader(raw)
    while r.left():
        block = r.take(r.uint(4))
        reference, pos, name_bytes, _, _, operations, flag = struct.unpack_from("<iiBBHHH", block)
        cigar = struct.unpack_from(f"<{operations}I", block, 32 + name_bytes)
        span = 0 if flag & 4 else sum(word >> 4 for word in cigar if word & 15 in ON_REFERENCE)
        yield Place(reference, pos, pos + (span or 1), reference != -1 and not flag & 4, 4 + len(block))


def order_of(places):
    runs = [reference & MASK for reference, _ in groupby(p.reference for p in places)]
    falls = any(a.reference == b.reference != -1 and b.pos < a.pos for a, b in pairwise(places))
    if falls or len(set(runs)) < len(runs) or MASK in runs[:-1]:
        return 0
    return 2 if runs == sorted(runs) else 1


def check_index(content, slices, index_offset):
    """Compare each field with what the slices say. Each of those is its offset, head and records' places."""
    r = Reader(content)
    everything = [p for _, _, places in slices for p in places]
    order = order_of(everything)
    require(r.varint() == order, "the index's order")
    require(r.varint() == max([0] + [p.end for p in everything if p.reference != -1]), "the index's reach")

    before = 0
    for offset, head, places in slices:
        placed = [p for p in places if p.reference != -1]
        expected = offset - before, head.raw_bytes, head.seal, bool(placed) + 2 * (len(placed) < len(places))
        require((r.varint(), r.varint(), r.uint(8), r.varint()) == expected, "a slice entry")
        if placed:
            first, last = min(p.reference for p in placed), max(p.reference for p in placed)
            begin = min(p.pos for p in placed if p.reference == first)
            end = max(p.end for p in placed if p.reference == last)
            expected = first, last - first, begin, end - begin
            require((r.varint(), r.varint(), r.svarint(), r.svarint()) == expected, "a slice entry's range")
        before = offset
    require(r.varint() == index_offset - before, "the index's offset")

    groups, starts, at = {}, {}, 0
    for p in everything:
        groups.setdefault(p.reference, []).append(p)
        starts.setdefault(p.reference, at)
        at += p.size
    require(r.varint() == len(groups), "the number of reference entries")
    before, ended = -2, 0
    for reference, places in sorted(groups.items()):
        mapped, size = sum(p.mapped for p in places), sum(p.size for p in places)
        expected = reference - before - 1, mapped, len(places) - mapped
        require((r.varint(), r.varint(), r.varint()) == expected, "a reference entry")
        if order:
            require((r.svarint(), r.varint()) == (starts[reference] - ended, size), "a reference entry's place")
        before, ended = reference, starts[reference] + size


def decode(archive):
    all_frames = list(frames(archive))
    require(re.fullmatch(rb"H[Sa-z]*I", b"".join(head.kind for _, head, _ in all_frames)), "frames out of order")
    header = all_frames[0][1]
    stream, slices, records = bytearray(), [], 0
    for offset, head, body in all_frames:
        expected = header.references, header.raw_hash & MASK, len(slices), records
        require((head.references, head.archive, head.slices_before, head.records_before) == expected, "a stray frame")
        if head.kind == b"H":
            raw = decode_header(body, head.references)
            stream += raw
        elif head.kind == b"S":
            raw = decode_slice(body, head.records)
            stream += raw
            slices.append((offset, head, list(record_places(raw))))
            records += head.records
        elif head.kind == b"I":
            r = Reader(body)
            raw = section(r)
            require(r.uint(8) == HEAD.size + len(body), "the index frame's length")
            r.finish("the index")
            check_index(raw, slices, offset)
        else:
            continue
        require((len(raw), hash64(raw)) == (head.raw_bytes, head.raw_hash), "a frame decodes to other bytes")
    return bytes(stream)
