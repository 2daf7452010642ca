"""docs/format-columns.md, "The directory", and the assembly of BAM records from the columns."""

import struct
from collections import namedtuple

from rsk_basics import MASK, Reader, choice, little, require
from rsk_coders import Stack
from rsk_fixed import BY_ID, MODELS
from rsk_planes import Record
from rsk_tags import TagColumn
from rsk_values import Column

QNAME_ID, TAG_ID = 12, 14

# `cache` keeps the column's shared parts, once they are decoded.
Entry = namedtuple("Entry", "model starts_group tag shared cache")


class Page:
    """What the columns share. They add the heads, followers, stretches, consensus, reference and cycles."""

    def __init__(self, n, genome):
        self.genome = genome
        self.records = [Record() for _ in range(n)]
        self.tag_columns = []


def read_directory(shared, records, paged):
    r = Reader(shared)
    require(r.varint() == records, "the directory and the frame count different records")
    entries, lengths = [], []
    for i in range(r.varint()):
        id_, byte = r.u8(), r.u8()
        require(id_ == min(i, TAG_ID), f"column {i} has id {id_}")
        flagged, model = divmod(byte, 128) if paged else (0, byte)
        choice(f"model of column {id_}", model, range(MODELS.get(id_, 1) if paged else 1))
        tag = (r.take(2), chr(r.u8())) if id_ == TAG_ID else None
        _methods, _raw_bytes, _page_bytes = r.varint(), r.varint(), paged and r.varint()
        entries.append((model, paged and (i == 0 or flagged), tag))
        lengths.append(r.varint())
    directory = [Entry(*entry, r.take(length), {}) for entry, length in zip(entries, lengths, strict=True)]
    r.finish("the columns")
    return directory


def decode_page(directory, stored, records, genome):
    r, page, groups, columns = Reader(stored), Page(records, genome), [], {}
    for i, entry in enumerate(directory):
        if entry.starts_group:
            plain, words = r.varint(), r.varint()
            groups.append((Reader(r.take(plain)), Stack(r.take(2 * words))))
        columns[i] = Column(entry.shared, groups[-1] if groups else None, entry.cache, entry.model)
    r.finish("the groups")

    def decode(i):
        if (column := columns.pop(i, None)) is None:
            return
        if directory[i].tag:
            page.tag_columns.append(TagColumn(column, page, i - TAG_ID, *directory[i].tag))
            page.tag_columns[-1].decode()
        else:
            BY_ID[i](column, page)
        column.finish(f"column {i}")

    page.decode_names = lambda: decode(QNAME_ID)
    for i in range(len(directory)):
        decode(i)
    for plain, stack in groups:
        plain.finish("a group's columns")
        stack.finish()
    return b"".join(bam_record(record, page.tag_columns) for record in page.records)


def bam_record(r, tag_columns):
    halves = bytes(r.bases) + bytes([r.pad])
    parts = [
        struct.pack("<IIBBHHH", r.reference, r.pos, len(r.name), r.mapq, r.bin, len(r.cigar), r.flag),
        struct.pack("<IIII", r.length, r.rnext, r.pnext, r.tlen & MASK),
        r.name,
        *(little(length << 4 | code, 4) for code, length in r.cigar),
        bytes(high << 4 | low for high, low in zip(halves[::2], halves[1::2], strict=False)),
        r.qualities or b"\xff" * r.length,
        *(tag_columns[t].in_record(r) for t in r.layout),
    ]
    block = b"".join(parts)
    return little(len(block), 4) + block
