"""docs/format-columns.md, "Fixed columns": a function for each, which adds its fields to the slice's records."""

from rsk_basics import MASK, Reader, require, signed
from rsk_planes import EQ, INS, ON_BOTH, ON_READ, ON_REFERENCE, Cycles, D, M, N, S, hints
from rsk_values import cut, planes_of


def each(column, records):
    """numbers+ for these records, each with its own."""
    return zip(records, column.numbers(len(records), hints(records)), strict=True)


def switch(column):
    byte = column.u8()
    require(byte <= 1, f"{byte}, where 0 or 1 belongs")
    return byte


def links(column, slice_):
    records = slice_.records
    first = column.counted()
    later = iter(column.numbers(len(records) - len(first)))
    first = iter(first)
    for i, record in enumerate(records):
        d = next(later if record.previous else first)
        if d:
            follower = records[i + d]
            follower.previous, follower.head, record.followed = record, record.head, True
            record.head.chain.append(follower)
    slice_.heads = [record for record in records if not record.previous]
    slice_.followers = [record for record in records if record.previous]


def flags(column, slice_):
    for record, v in each(column, slice_.heads):
        record.flag = v
    for record, v in each(column, slice_.followers):
        h = record.head.flag
        if h & 0x1:
            h = h & ~0xFC | (h & 0x54) << 1 | (h & 0xA8) >> 1
        record.flag = v ^ h
    for head in slice_.heads:
        primary = {r.flag & 0x80: r for r in reversed(head.chain) if not r.flag & 0x900}
        for record in head.chain:
            record.mate = primary.get(~record.flag & 0x80)


def references(column, slice_):
    chained = switch(column)
    for record, v in each(column, slice_.heads if chained else slice_.records):
        record.reference = v
    if chained:
        for record, v in each(column, slice_.followers):
            record.reference = (record.previous.reference + v) & MASK


def positions(column, slice_):
    order, records = switch(column), slice_.records
    groups, origin = ([], [], []), {}
    for before, record in zip([None, *records], records, strict=False):
        other, group = (record.previous, 2) if order and record.previous else (before, 1)
        if other is None or other.reference != record.reference:
            other, group = None, 0
        origin[record] = other
        groups[group].append(record)
    stored = {record: v for group in groups for record, v in each(column, group)}
    for record, other in origin.items():
        record.pos = (stored[record] + (other.pos if other else 0)) & MASK


def lengths(column, slice_):
    for record, v in each(column, slice_.records):
        record.length = v


def cigars(column, slice_):
    patterns = column.strings(len(slice_.records), hints(slice_.records))
    ranks = iter(column.numbers(sum(byte >> 4 == 2 for pattern in patterns for byte in pattern)))
    neighbours = [[] for _ in range(16)]
    for pattern in patterns:
        codes = [15, *(byte & 15 for byte in pattern), 15]
        for before, byte, after in zip(codes[:-2], pattern, codes[2:], strict=True):
            if byte >> 4 == 0:
                neighbours[byte].append(16 * after + before)
    stored = [iter(column.numbers(len(plane), planes_of(plane))) for plane in neighbours]

    junctions = [(0, 0)] * 32
    for record, pattern in zip(slice_.records, patterns, strict=True):
        record.cigar, at, implied, intron = [], record.pos, None, None
        for i, byte in enumerate(pattern):
            mark, code = divmod(byte, 16)
            if mark == 0:
                length = next(stored[code])
            elif mark == 1:
                length, implied = 0, i
            elif mark == 2:
                reach = min(record.length, (1 << 28) - 1)
                donor, intron = [j for j in junctions if j[1] and (j[0] - at) & MASK <= reach][next(ranks)]
                length = (donor - at) & MASK
            else:
                length = intron
            if code == N and implied is None:
                del junctions[junctions.index((at, length)) if (at, length) in junctions else -1]
                junctions.insert(0, (at, length))
            if code in ON_REFERENCE:
                at = (at + length) & MASK
            record.cigar.append((code, length))
        if implied is not None:
            record.cigar[implied] = pattern[implied] & 15, (record.length - record.total(ON_READ)) & MASK


def mapping_qualities(column, slice_):
    for record, v in each(column, slice_.heads):
        record.mapq = v
    for record, v in each(column, slice_.followers):
        h = record.head.mapq
        record.mapq = h if v == 0 else 0 if v == h else v


def outer_distance(record):
    own, other = signed(record.pos), signed(record.mate.pos)
    size = max(record.end(), record.mate.end()) - min(own, other)
    return size if own < other or (own == other and not record.flag & 0x10) else -size


def five_prime(record, less):
    return record.end() - less if record.flag & 0x10 else signed(record.pos)


def mate_fields(column, slice_):
    records = slice_.records
    rules = column.stream(len(records), hints(records))
    steps = dict(each(column, [record for record, rule in zip(records, rules, strict=True) if rule // 8 == 3]))
    next_references, next_positions, ahead, behind, elsewhere = (iter(column.counted()) for _ in range(5))
    for record, rule in zip(records, rules, strict=True):
        place, size = divmod(rule, 8)
        require(place <= 4 and size <= 5, f"unknown rule {rule} for mate fields")
        if place == 0:
            record.rnext, record.pnext = record.mate.reference, record.mate.pos
        elif place == 1:
            record.rnext, record.pnext = MASK, MASK
        elif place == 2:
            record.rnext, record.pnext = record.reference, record.pos
        elif place == 3:
            record.rnext, record.pnext = record.reference, (record.pos + steps[record]) & MASK
        else:
            record.rnext, record.pnext = next(next_references), next(next_positions)

        if size == 0:
            record.tlen = outer_distance(record)
        elif size == 1:
            record.tlen = 0
        elif size == 2:
            record.tlen = -outer_distance(record)
        elif size == 3:
            d = five_prime(record.mate, 1) - five_prime(record, 1)
            record.tlen = d + (d > 0) - (d < 0)
        elif size == 4:
            record.tlen = five_prime(record.mate, 0) - five_prime(record, 0)
        elif record.rnext != record.reference:
            record.tlen = next(elsewhere)
        else:
            d = signed(record.pnext - record.pos)
            record.tlen = d + next(ahead) if d >= 0 else d - record.span() + next(behind)


def reg2bin(begin, end):
    for shift, first in ((14, 4681), (17, 585), (20, 73), (23, 9), (26, 1)):
        if begin >> shift == (end - 1) >> shift:
            return first + (begin >> shift)
    return 0


def bins(column, slice_):
    predicted = switch(column)
    for record, v in each(column, slice_.records):
        record.bin = v
        if predicted:
            pos, length = signed(record.pos), 1 if record.flag & 0x4 else record.span() or 1
            record.bin ^= reg2bin(pos, pos + length) & 0xFFFF


def walk(record):
    """Each operation's code and length, with the reference position at which it starts."""
    at = record.pos
    for code, length in record.cigar:
        yield code, length, at
        if code in ON_REFERENCE:
            at += length


def lay_out_consensus(records):
    """Return the size of the consensus. A record's `under` says where in it each covering operation starts."""
    covers = []
    for record in records:
        record.aligned = (
            not record.flag & 0x4
            and max(record.reference, record.pos, record.span()) < 1 << 31
            and record.length != 0
            and record.total(ON_READ) == record.length
        )
        record.long_deletions = record.total((D,)) > record.length + 32
        record.under = [0] * len(record.cigar)
        if record.aligned:
            for i, (code, length, at) in enumerate(walk(record)):
                if length and (code in ON_BOTH or (code == D and not record.long_deletions)):
                    covers.append((record.reference << 33 | at, length, record, i))
    size = reached = 0
    for start, length, record, i in sorted(covers, key=lambda cover: cover[0]):
        reached = max(reached, start)
        record.under[i] = size - (reached - start)
        if start + length > reached:
            size, reached = size + start + length - reached, start + length
    return size


def sequences(column, slice_):
    records = slice_.records
    size = lay_out_consensus(records)
    dna = column.dna(size + column.varint())
    slice_.consensus, loose = dna[:size], Reader(dna[size:])
    plane = []
    for record, count in each(column, records):
        record.mismatches = count
        plane += [4 * min(count - i, 15) + 2 * (i == 0) + bool(record.flag & 0x10) for i in range(count)]
    gaps = cut(column.numbers(len(plane), planes_of(plane)), [record.mismatches for record in records])

    replaced = []
    for record, own_gaps in zip(records, gaps, strict=True):
        if record.aligned:
            replaced += [(record, i) for i in place_bases(record, own_gaps, slice_.consensus, loose)]
        else:
            record.bases, record.status = loose.take(record.length), [2] * record.length
    loose.finish("the loose bases")
    found = column.stream(len(replaced), planes_of([record.bases[i] for record, i in replaced]))
    for (record, i), base in zip(replaced, found, strict=True):
        record.bases[i] = base
    for record, pad in zip(records, column.stream(len(records)), strict=True):
        record.pad = pad
    slice_.cycles = Cycles(records)


def place_bases(record, gaps, consensus, loose):
    """Give an aligned record its bases, still with the consensus in the replaced ones; return where those are."""
    bases, status, matched, replaced, before_deletions = bytearray(), [], [], [], []
    for (code, length), under in zip(record.cigar, record.under, strict=True):
        if code in ON_BOTH:
            (matched if code in (M, EQ) else replaced).extend(range(len(bases), len(bases) + length))
            bases += consensus[under : under + length]
            status += [0] * length
        elif code in (INS, S):
            bases += loose.take(length)
            status += [3 if code == INS else 2] * length
        elif code == D and bases:
            before_deletions.append(len(bases) - 1)
    at = -1
    for gap in gaps:
        at += gap + 1
        replaced.append(matched[at])
    for i in replaced:
        status[i] = 1
    for i in before_deletions:
        status[i] = 3
    record.bases, record.status = bases, status
    return sorted(replaced)


def md_reference(column, slice_):
    slice_.reference = bytearray(slice_.consensus)
    if column.left():
        at, places = -1, []
        for gap in column.counted():
            at += gap + 1
            places.append(at)
        codes = column.stream(len(places), planes_of([slice_.consensus[i] for i in places]))
        for at, code in zip(places, codes, strict=True):
            slice_.reference[at] = code


def qualities(column, slice_):
    stored = []
    for record, absent in zip(slice_.records, column.stream(len(slice_.records)), strict=True):
        record.qualities, record.quality_class = b"", 0
        if not absent and record.length:
            stored.append(record)
    if stored and switch(column):
        for record, quality_class in zip(stored, column.stream(len(stored), hints(stored)), strict=True):
            record.quality_class = quality_class
    sizes = [record.length for record in stored]
    for record, own in zip(stored, cut(column.stream(sum(sizes), slice_.cycles.planes(stored)), sizes), strict=True):
        record.qualities = record.in_sequencing_order(own)


def names(column, slice_):
    read = column.tokens if switch(column) else column.plain
    for head, name in zip(slice_.heads, read(len(slice_.heads)), strict=True):
        for record in head.chain:
            record.name = name


def layouts(column, slice_):
    for record, layout in zip(slice_.records, column.strings(len(slice_.records), hints(slice_.records)), strict=True):
        record.layout = layout


BY_ID = (
    links,
    flags,
    references,
    positions,
    lengths,
    cigars,
    mapping_qualities,
    mate_fields,
    bins,
    sequences,
    md_reference,
    qualities,
    names,
    layouts,
)
