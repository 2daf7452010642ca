"""docs/format-columns.md, "The directory", and the assembly of BAM records from the columns."""

import struct

from rsk_basics import MASK, Reader, little, require
from rsk_fixed import BY_ID
from rsk_planes import Record
from rsk_tags import TagColumn
from rsk_values import Column

TAG_ID = 14


class Slice:
    """What the columns share. They add the heads, followers, consensus, reference and cycles."""

    def __init__(self, n):
        self.records = [Record() for _ in range(n)]
        self.tag_columns = []


def decode_slice(body, records):
    r = Reader(body)
    require(r.varint() == records, "the directory and the frame count different records")
    directory = []
    for i in range(r.varint()):
        id_, model = r.u8(), r.u8()
        require(id_ == min(i, TAG_ID) and model == 0, f"column {i} has id {id_} and model {model}")
        tag = (r.take(2), chr(r.u8())) if id_ == TAG_ID else None
        _methods, _raw_bytes, length = r.varint(), r.varint(), r.varint()
        directory.append((tag, length))

    slice_ = Slice(records)
    for i, (tag, length) in enumerate(directory):
        column = Column(r.take(length))
        if tag:
            slice_.tag_columns.append(TagColumn(column, slice_, i - TAG_ID, *tag))
            slice_.tag_columns[-1].decode()
        else:
            BY_ID[i](column, slice_)
        column.finish(f"column {i}")
    r.finish("the columns")
    return b"".join(bam_record(record, slice_.tag_columns) for record in slice_.records)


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
