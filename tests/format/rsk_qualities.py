"""docs/format-columns.md, "QUAL", and docs/format-models.md, "Qualities"."""

from itertools import product

from rsk_basics import choice
from rsk_models import mirrored
from rsk_planes import H, hints
from rsk_values import cut, places, planes_of

FLAGS = ("classes", "copies", "profile", "mirrored", "recalibrated")


def clip(record):
    code, length = record.in_sequencing_order(record.cigar)[0] if record.cigar else (None, 0)
    return length if code == H else 0


def copies(column, records):
    """For each copy, its source and its offset there."""
    candidates, longest = {}, {}
    for record in records:
        key = record.head, record.flag & 0x80
        source = longest.get(key)
        if source and 0 <= (offset := clip(record) - clip(source)) <= source.length - record.length:
            candidates[record] = source, offset
        if not source or record.length > source.length:
            longest[key] = record
    differ = column.stream(len(candidates), hints(candidates))
    return {record: candidates[record] for record, byte in zip(candidates, differ, strict=True) if not byte}


def grade_rows(whole):
    c, m = whole.varint() + 1, whole.varint()
    return cut(whole.stream(2 * m * c, planes_of(places([c] * 2 * m))), [c] * 2 * m)


def grades(column, records):
    rows = column.shared(grade_rows)
    return b"".join(
        rows[2 * batch + bool(record.flag & 0x80)][: record.length].ljust(record.length, b"\0")
        for record, batch in zip(records, column.numbers(len(records)), strict=True)
    )


def numbered_groups(whole):
    g = choice("size of a group of qualities", whole.u8(), (2, 4))
    alphabet = whole.take(whole.u8())
    ranks = sorted(
        product(range(len(alphabet)), repeat=g),
        key=lambda r: (sum((j + 3) * r[j] for j in range(g)), r[::-1]),
    )
    return g, [bytes(alphabet[place] for place in r) for r in ranks]


def in_groups(column, g, groups, records, base_planes):
    cycles = b"".join(record.cycles for record in records)
    firsts, padded = range(0, len(cycles), g), cycles + bytes(16)  # Place -1 finds a 0 too
    code = bytes(byte & 3 for byte in padded)

    def plane(p):
        choice("plane of groups", p, (0, 1, 2, 3, 4, 6, 8))
        if p == 2:
            return [sum(code[i + j - 1] << 2 * j for j in range(4)) for i in firsts]
        if p == 3:
            return [sum((code[i + j - 1] == code[i + j]) << j for j in range(2 * g)) for i in firsts]
        if p == 4:
            odd = [bool(byte & 4 or byte >> 3 == 1) for byte in padded]
            return [sum(odd[i + j] << j for j in range(g)) | padded[i] & 16 for i in firsts]
        by_base = bytes(base_planes(p)) + bytes(g)
        return [(by_base[i] + (16 * by_base[i + g // 2] if p == 8 else 0)) & 255 for i in firsts]

    return b"".join(groups[symbol] for symbol in column.stream(len(firsts), plane))[: len(cycles)]


def recalibration_tables(whole):
    c, shift, m = whole.varint() + 1, whole.varint(), whole.varint() + 1
    choice("use of fractions in recalibration", shift > 0, (False, True))
    rows = {key: row for row, key in enumerate(whole.numbers(m))}
    return c, shift, rows, whole.stream(2 * c * m), whole.stream(17 * m)


def recalibrated(column, page, records, originals):
    c, shift, rows, by_cycle, by_pair = column.shared(recalibration_tables)

    def lanes(p):
        choice("plane of read groups", p, (0, 1))
        page.decode_names()
        return [record.name_group() >> 8 * p & 255 for record in records]

    predicted = bytearray()
    for record, group, own in zip(records, column.stream(len(records), lanes), originals, strict=True):
        bases = [byte & 7 for byte in record.cycles]
        for offset, (before, base, original) in enumerate(zip([4, *bases], bases, own, strict=False)):
            r = rows.get(256 * group + original, 0)
            cycle = min(offset, c - 1) + (c if record.flag & 0x80 else 0)
            pair = 16 if max(before, base) > 3 else 4 * before + base
            predicted.append((by_cycle[2 * c * r + cycle] + by_pair[17 * r + pair] - 128) & 255)
    errors = column.stream(len(predicted), page.cycles.planes(records, predicted))
    return bytes((e - 128 + ((p + (2**shift >> 1)) >> shift)) & 255 for e, p in zip(errors, predicted, strict=True))


def qualities(column, page):
    records = []
    for record, absent in zip(page.records, column.stream(len(page.records)), strict=True):
        record.qualities, record.originals, record.quality_class = b"", b"", 0
        if not absent and record.length:
            records.append(record)
    groups = column.shared(numbered_groups) if column.model == 1 else None
    byte = 0 if column.skips(len(records)) else column.u8()
    has = {flag: choice(f"QUAL's flag {flag}", byte >> bit & 1, (0, 1)) for bit, flag in enumerate(FLAGS)}
    copied = copies(column, records) if has["copies"] else {}
    stored = [record for record in records if record not in copied]
    if has["classes"]:
        for record, quality_class in zip(stored, column.stream(len(stored), hints(stored)), strict=True):
            record.quality_class = quality_class
    planes = page.cycles.planes(stored, grades(column, stored) if has["profile"] else None)
    sizes = [record.length for record in stored]
    if has["mirrored"]:
        coded = mirrored(column, page, stored, planes)
    else:
        coded = in_groups(column, *groups, stored, planes) if groups else column.stream(sum(sizes), planes)

    fields = {"qualities": coded}
    if has["recalibrated"]:
        fields = {"originals": coded, "qualities": recalibrated(column, page, stored, cut(coded, sizes))}
    for field, end_to_end in fields.items():
        own = dict(zip(stored, cut(end_to_end, sizes), strict=True))
        for record, (source, offset) in copied.items():
            own[record] = own[source][offset : offset + record.length]
        for record in records:
            setattr(record, field, record.in_sequencing_order(own[record]))
