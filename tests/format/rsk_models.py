"""docs/format-models.md, "Bases" and "Tags"."""

import re
from itertools import groupby
from types import SimpleNamespace

from rsk_basics import MASK, choice, little, require
from rsk_planes import ON_BOTH, ON_READ, cigar_text, hints
from rsk_values import cut, planes_of

A, C, G, T = 1, 2, 4, 8


def conversions(column, page):
    sites, planes = ([], []), ([], [])
    for record, strand in zip(page.records, column.stream(len(page.records), hints(page.records)), strict=True):
        if not choice("converted strand", strand, range(3)):
            continue
        site, toward, partner, converted = (C, 1, G, T) if strand == 1 else (G, -1, C, A)
        record.bases, seen = bytearray(record.bases), set()
        padded = record.bases + b"\0"  # Place -1 finds the 0 too
        for i in (i for i, base in enumerate(record.bases) if base == site):
            kind = padded[i + toward] != partner
            sites[kind].append((record, i, converted))
            planes[kind].append(record.status[i] + 4 * (padded[i + toward] == 0) + 8 * (kind in seen))
            seen.add(kind)
    for own, plane in zip(sites, planes, strict=True):
        for (record, i, converted), byte in zip(own, column.stream(len(own), planes_of(plane)), strict=True):
            if byte:
                record.bases[i] = converted


def befores_and_afters(record):
    lengths = [len(list(run)) for _, run in groupby(byte & 7 for byte in record.cycles)]
    for n, length in enumerate(lengths):
        for i in range(length):
            yield min(i, 15) if n else 0, min(length - 1 - i, 15) if 0 < n < len(lengths) - 1 else 15


def mirrored(column, page, records, base_planes):
    bases = [(r.first_cycle + i, b, a) for r in records for i, (b, a) in enumerate(befores_and_afters(r))]
    kept = [(at, b, a) for at, b, a in bases if b <= a]
    code = page.cycles.codes

    def plane(p):
        if choice("plane of kept bases", max(p, 15), (15, 16, 17)) == 16:
            return [16 * b + min(b + a, 15) for _, b, a in kept]
        if p == 17:
            return [code[at - b - 1] + 4 * code[at] + 16 * code[at + a + 1] for at, b, a in kept]
        return [byte for byte, (_, b, a) in zip(base_planes(p), bases, strict=True) if b <= a]

    given, expected = iter(column.stream(len(kept), plane)), []
    for _, b, a in bases:
        expected.append(next(given) if b <= a else expected[a - b])
    errors = iter(column.stream(len(bases) - len(kept)))
    return bytes(byte if b <= a else byte ^ next(errors) for byte, (_, b, a) in zip(expected, bases, strict=True))


def expected_call(base, under, i, lead):
    if under[i] == C and base in (C, T) and lead >= 0:
        partner, toward, undecided = G, 1, 11
    elif under[i] == G and base in (G, A) and lead <= 0:
        partner, toward, undecided = C, -1, 12
    else:
        return 0
    u, v = under[i + toward], under[i + 2 * toward]
    context = 0 if u == partner else 4 if u == 0 else 1 if v == partner else 3 if v == 0 else 2
    return 1 + 2 * context + (base != under[i]) if lead else undecided


def expected_calls(record, reference):
    if not record.aligned or record.long_deletions:
        return bytes(record.length)
    under = bytearray()
    for (code, length), place in zip(record.cigar, record.under, strict=True):
        if code in ON_READ:
            under += reference[place : place + length] if code in ON_BOTH else bytes(length)
    pairs = list(zip(record.bases, under, strict=True))
    lead = pairs.count((T, C)) - pairs.count((A, G))
    under += bytes(2)  # Places -1 and -2 find these too
    return record.in_sequencing_order(bytes(expected_call(base, under, i, lead) for i, base in enumerate(record.bases)))


def moves(column, page, records):
    strides, sizes = column.stream(len(records)), [record.length for record in records]
    stays = cut(column.numbers(sum(sizes), page.cycles.planes(records)), sizes)
    tables = [bytes([s]) + b"".join(b"\1" + bytes(stay) for stay in own) for s, own in zip(strides, stays, strict=True)]
    return [b"c" + little(len(table), 4) + table for table in tables]


def flow_lengths(record, order, first, size):
    lengths, left = [15] * size, [byte & 3 for byte in reversed(record.cycles)]
    for f in range(first, size):
        if not left:
            break
        before = len(left)
        while left and left[-1] == order[f % len(order)]:
            left.pop()
        lengths[f] = min(before - len(left), 14)
    return lengths


def flow_signals(column, records):
    unit, order, n = column.varint(), column.take(column.varint() + 1), len(records)
    subtypes, counts, sizes, firsts = column.stream(n), column.numbers(n), column.numbers(n), column.numbers(n)
    lengths = [h for own in zip(records, firsts, sizes, strict=True) for h in flow_lengths(own[0], order, *own[1:])]
    ages = [min(f // 8, 255) for size in sizes for f in range(size)]
    symbols = column.stream(len(lengths), planes_of(lengths, ages))
    escaped = iter(column.numbers(symbols.count(255)))
    signals = [
        little((next(escaped) if symbol == 255 else symbol) + (-32 if length == 15 else length * unit - 128), 2)
        for symbol, length in zip(symbols, lengths, strict=True)
    ]
    return [
        bytes([subtype]) + little(count, 4) + b"".join(own).ljust(2 * count, b"\0")
        for subtype, count, own in zip(subtypes, counts, cut(signals, sizes), strict=True)
    ]


def moved_hits(text, other, record):
    def move(hit):
        minus = (hit[1] == b"-") != bool((other.flag ^ record.flag) & 0x10)
        step = record.pos - other.pos if minus == bool(record.flag & 0x10) else other.end() - record.end()
        return b",%c%d" % (b"+-"[minus], (int(hit[2]) + step) & MASK)

    return re.sub(rb",([+-])([0-9]{1,9})", move, text)


def own_alignment(text, _other, record):
    fields, strand = text.split(b","), b"-" if record.flag & 0x10 else b"+"
    position = (record.pos + 1) & MASK
    return b"%s,%d,%s,%s,%d,%s" % (fields[0], position, strand, cigar_text(record), record.mapq, fields[-1])


def echoes(rule, records, misfits, others):
    out = []
    for i, (record, misfit) in enumerate(zip(records, misfits, strict=True)):
        require(misfit or i > 0, "a page's first text follows from no other")
        out.append(next(others) if misfit else rule(out[-1], records[i - 1], record))
    return out


def split_reads(ways, records, misfits, others):
    names, out = {}, []
    for record, misfit in zip(records, misfits, strict=True):
        partner = next((r for r in record.head.chain if r is not record and not (r.flag ^ record.flag) & 0x80), None)
        if misfit:
            out.append(next(others))
        else:
            edits, style = divmod(next(ways), 6)
            choice("style of a split read", style, range(6))
            ops = partner.in_sequencing_order(partner.cigar) if style % 2 else partner.cigar
            clips = ((b"S", b"S"), (b"H", b"S"), (b"S", b"H"))[style // 2]
            cigar = cigar_text(SimpleNamespace(cigar=ops)).replace(*clips)
            place = (partner.pos + 1 - style % 2) & MASK, b"-" if partner.flag & 0x10 else b"+"
            out.append(b"%s,%d,%s,%s,%d,%d;" % (names.get(partner.reference, b""), *place, cigar, partner.mapq, edits))
        if partner:
            names[partner.reference] = out[-1].split(b",")[0]
    return out
