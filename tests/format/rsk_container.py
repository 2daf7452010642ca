"""docs/format.md: frames, the header and the index. `decode` turns an archive into its BAM stream."""

import re
import struct
from collections import namedtuple
from itertools import groupby, pairwise

from rsk_basics import MASK, Reader, choice, hash64, little, require, zstd
from rsk_planes import ON_REFERENCE
from rsk_reference import Genome
from rsk_slice import decode_page, read_directory

HEAD = struct.Struct("<4sBcHIIIIIIQQQQQ")
Head = namedtuple(
    "Head",
    "marker version kind flags body_bytes raw_bytes records references archive slices_before records_before "
    "link body_hash raw_hash seal",
)
Place = namedtuple("Place", "reference pos end mapped size")


def is_paged(head):
    return head.kind == b"S" and head.version >= 2


def front_of(head, body):
    return body[: Reader(body).uint(4)] if is_paged(head) else body


def frames(archive):
    r, link = Reader(archive), 0
    while r.left():
        offset, raw = r.at, r.take(HEAD.size)
        head = Head(*HEAD.unpack(raw))
        require(head.marker == b"\x89RSK" and head.seal == hash64(raw[:64]), "a damaged head")
        choice("version", head.version, (1, 2))
        require(head.flags <= (3 if head.version == 2 and head.kind == b"I" else 0), "a newer flag")
        body = r.take(head.body_bytes)
        require(head.link == link and head.body_hash == hash64(front_of(head, body)), "a damaged or misplaced frame")
        link = head.seal
        yield offset, head, body


def section(r):
    method, length = choice("method of a section", r.u8(), (0, 1)), r.varint()
    return zstd(r.sized(), length) if method else r.take(length)


def decode_header(body, references):
    r = Reader(body)
    model = choice("model of the header", r.u8(), (0, 1))
    sections = [section(r) for _ in range(4 if model else 1)]
    r.finish("the header")
    if model == 0:
        return sections[0]

    names, stored_lengths, digests = sections[0].split(b"\0")[:-1], Reader(sections[1]), Reader(sections[3])
    lengths = [stored_lengths.varint() for _ in range(references)]
    text, n = bytearray(), 0
    for line in re.split(rb"(?<=\n)", sections[2]):
        choice("code of a header line", line[0] if line[:1] in (b"\1", b"\2", b"\3") else 0, range(4))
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


def decode_slice(head, body, genome):
    """Each page's records."""
    front, stored = Reader(front_of(head, body)), Reader(body)
    stored.take(front.left())
    pages = [(head.records, head.raw_bytes, 0, hash64(b""), head.raw_hash)]
    if is_paged(head):
        front.uint(4)
        pages = [(*(front.varint() for _ in range(3)), front.uint(8), front.uint(8)) for _ in range(front.varint())]
        require(head.raw_hash == 0, "a paged slice has a raw_hash of its own")
    require([sum(page[k] for page in pages) for k in (0, 1)] == [head.records, head.raw_bytes], "the pages' sums")
    directory = read_directory(front.take(front.left()), head.records, is_paged(head))
    for records, raw_bytes, stored_bytes, stored_hash, raw_hash in pages:
        page = stored.take(stored_bytes)
        require(hash64(page) == stored_hash, "a damaged page")
        raw = decode_page(directory, page, records, genome)
        require((len(raw), hash64(raw)) == (raw_bytes, raw_hash), "a page decodes to other bytes")
        yield raw
    stored.finish("the pages")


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


def check_extent(r, places, another):
    placed = [p for p in places if p.reference != -1]
    require(r.varint() == bool(placed) + 2 * (len(placed) < len(places)) + 4 * another, "a page entry's bits")
    if placed:
        first, last = min(p.reference for p in placed), max(p.reference for p in placed)
        begin = min(p.pos for p in placed if p.reference == first)
        end = max(p.end for p in placed if p.reference == last)
        expected = first, last - first, begin, end - begin
        require((r.varint(), r.varint(), r.svarint(), r.svarint()) == expected, "a page entry's range")


def check_index(content, index_head, slices, index_offset):
    """Compare each field with what the slices say. Each of those is its offset, head and pages' records' places."""
    r = Reader(content)
    everything = [p for _, _, pages in slices for places in pages for p in places]
    order, reach = order_of(everything), max([0] + [p.end for p in everything if p.reference != -1])
    require((r.varint(), r.varint()) == (order, reach), "the index's order and reach")
    choice("order of the records", order, range(3))
    choice("reach above 2^29", reach > 1 << 29, (False, True))
    require(index_head.version == 1 or index_head.flags == (order > 0) + 2 * (reach > 1 << 29), "the index's flags")

    before = 0
    for offset, head, pages in slices:
        require(r.varint() == offset - before, "a slice's offset")
        for number, places in enumerate(pages):
            require(r.varint() == sum(p.size for p in places), "a page's raw bytes")
            require(number > 0 or r.uint(8) == head.seal, "a slice's seal")
            check_extent(r, places, number + 1 < len(pages))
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


def decode(archive, fasta=b""):
    genome = Genome(fasta)
    all_frames = list(frames(archive))
    require(re.fullmatch(rb"H[Sa-z]*I", b"".join(head.kind for _, head, _ in all_frames)), "frames out of order")
    header = all_frames[0][1]
    stream, slices, records = bytearray(), [], 0
    for offset, head, body in all_frames:
        expected = header.references, header.raw_hash & MASK, len(slices), records
        require((head.references, head.archive, head.slices_before, head.records_before) == expected, "a stray frame")
        require(head.version == header.version, "a frame of another version")
        choice("kind of frame", chr(head.kind[0]) if head.kind in b"HSIor" else "other", (*"HSIor", "other"))
        if head.kind == b"H":
            raw = decode_header(body, head.references)
            stream += raw
        elif head.kind == b"S":
            pages = list(decode_slice(head, body, genome))
            stream += b"".join(pages)
            slices.append((offset, head, [list(record_places(page)) for page in pages]))
            records += head.records
            continue
        elif head.kind == b"I":
            r = Reader(body)
            raw = section(r)
            require(r.uint(8) == HEAD.size + len(body), "the index frame's length")
            r.finish("the index")
            check_index(raw, head, slices, offset)
        else:
            raw = body
            if head.kind == b"r":
                genome.read_frame(offset, body)
        require((len(raw), hash64(raw)) == (head.raw_bytes, head.raw_hash), "a frame decodes to other bytes")
    return bytes(stream)
