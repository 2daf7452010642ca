"""docs/format-columns.md, "Fixed columns": a function for each, which adds its fields to a page's records."""

from itertools import count

from rsk_basics import MASK, Reader, choice, signed
from rsk_models import conversions
from rsk_planes import EQ, INS, ON_BOTH, ON_READ, ON_REFERENCE, Cycles, D, M, N, S, hints
from rsk_qualities import qualities
from rsk_reference import Borrowed, changed, changes
from rsk_values import cut, planes_of


def each(column, records):
    """numbers+ for these records, each with its own."""
    return zip(records, column.numbers(len(records), hints(records)), strict=True)


def switch(column, what):
    return choice(what, column.u8(), (0, 1))


def links(column, page):
    records = page.records
    first = column.counted()
    later = iter(column.numbers(len(records) - len(first)))
    first = iter(first)
    for i, record in enumerate(records):
        d = next(later if record.previous else first)
        if d:
            follower = records[i + d]
            follower.previous, follower.head, record.followed = record, record.head, True
            record.head.chain.append(follower)
    page.heads = [record for record in records if not record.previous]
    page.followers = [record for record in records if record.previous]


def flags(column, page):
    for record, v in each(column, page.heads):
        record.flag = v
    for record, v in each(column, page.followers):
        h = record.head.flag
        if h & 0x1:
            h = h & ~0xFC | (h & 0x54) << 1 | (h & 0xA8) >> 1
        record.flag = v ^ h
    for head in page.heads:
        primary = {r.flag & 0x80: r for r in reversed(head.chain) if not r.flag & 0x900}
        for record in head.chain:
            record.mate = primary.get(~record.flag & 0x80)


def references(column, page):
    chained = switch(column, "order of RNAME")
    for record, v in each(column, page.heads if chained else page.records):
        record.reference = v
    if chained:
        for record, v in each(column, page.followers):
            record.reference = (record.previous.reference + v) & MASK


def positions(column, page):
    order, records = switch(column, "order of POS"), page.records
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


def lengths(column, page):
    for record, v in each(column, page.records):
        record.length = v


def cigars(column, page):
    patterns = column.strings(len(page.records), hints(page.records))
    ranks = iter(column.numbers(sum(byte >> 4 == 2 for pattern in patterns for byte in pattern)))
    neighbours = [[] for _ in range(16)]
    for pattern in patterns:
        codes = [15, *(byte & 15 for byte in pattern), 15]
        for before, byte, after in zip(codes[:-2], pattern, codes[2:], strict=True):
            if byte >> 4 == 0:
                neighbours[byte].append(16 * after + before)
    stored = [iter(column.numbers(len(plane), planes_of(plane))) for plane in neighbours]

    junctions = [(0, 0)] * 32
    for record, pattern in zip(page.records, patterns, strict=True):
        record.cigar, at, implied, intron = [], record.pos, None, None
        for i, byte in enumerate(pattern):
            mark, code = choice("mark in a CIGAR", byte >> 4, range(4)), byte & 15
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


def mapping_qualities(column, page):
    for record, v in each(column, page.heads):
        record.mapq = v
    for record, v in each(column, page.followers):
        h = record.head.mapq
        record.mapq = h if v == 0 else 0 if v == h else v


def outer_distance(record):
    own, other = signed(record.pos), signed(record.mate.pos)
    size = max(record.end(), record.mate.end()) - min(own, other)
    return size if own < other or (own == other and not record.flag & 0x10) else -size


def five_prime(record, less):
    return record.end() - less if record.flag & 0x10 else signed(record.pos)


def mate_fields(column, page):
    records = page.records
    rules = column.stream(len(records), hints(records))
    steps = dict(each(column, [record for record, rule in zip(records, rules, strict=True) if rule // 8 == 3]))
    next_references, next_positions, ahead, behind, elsewhere = (iter(column.counted()) for _ in range(5))
    for record, rule in zip(records, rules, strict=True):
        place, size = choice("mate's place", rule // 8, range(5)), choice("template's size", rule % 8, range(6))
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


def bins(column, page):
    predicted = switch(column, "prediction of bins")
    for record, v in each(column, page.records):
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


def blocks_of(record):
    """Each block's start and length, and the operations in it with how far into it they start."""
    blocks = [[record.reference << 32 | record.pos, 0, []]]
    for i, (code, length, at) in enumerate(walk(record)):
        if code == N or (code == D and record.long_deletions):
            blocks.append([(record.reference << 32) + at + length, 0, []])
        elif code in ON_REFERENCE:
            blocks[-1][2].append((i, blocks[-1][1]))
            blocks[-1][1] += length
    return blocks


def find_stretches(records):
    """Each stretch's start and end. A record's `under` says where in the page's consensus its operations start."""
    blocks = []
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
            blocks += [(*block, record) for block in blocks_of(record)]
    stretches, before = [], 0
    for start, length, operations, record in sorted(blocks, key=lambda block: block[0]):
        if not stretches or start > stretches[-1][1]:
            before += stretches[-1][1] - stretches[-1][0] if stretches else 0
            stretches.append([start, start])
        stretches[-1][1] = max(stretches[-1][1], start + length)
        for i, offset in operations:
            record.under[i] = before + start - stretches[-1][0] + offset
    return stretches


def slice_bases(column, page):
    """Give the page the slice's bases, its stretches as slices, and its consensus. Return its loose bases."""
    stretches = find_stretches(page.records)
    implied = 0 if column.paged else sum(end - start for start, end in stretches)
    page.borrowed = Borrowed(column, page.genome) if column.model == 1 else None
    page.dna = column.shared(lambda whole: whole.dna(implied + whole.varint()))
    moves = column.numbers(len(stretches)) if column.paged else [0] * len(stretches)
    page.stretches, at, last_end = [], 0, 0
    for (start, end), move in zip(stretches, moves, strict=True):
        at += (0, (start - last_end) & MASK, move - 1)[choice("move of a stretch", min(move, 2), range(3))]
        page.stretches.append(slice(at, at + end - start))
        at, last_end = at + end - start, end
    first, size = (column.page.varint(), column.page.varint()) if column.paged else (implied, len(page.dna))
    if page.borrowed:
        page.borrowed.fill(column, page, [start for start, _ in stretches])
    else:
        page.consensus = b"".join(page.dna[stretch] for stretch in page.stretches)
    return page.dna[first : first + size]


def sequences(column, page):
    records = page.records
    loose = Reader(slice_bases(column, page))
    plane = []
    for record, n in each(column, records):
        record.mismatches = n
        plane += [4 * min(n - i, 15) + 2 * (i == 0) + bool(record.flag & 0x10) for i in range(n)]
    gaps = cut(column.numbers(len(plane), planes_of(plane)), [record.mismatches for record in records])

    replaced = []
    for record, own_gaps in zip(records, gaps, strict=True):
        if record.aligned:
            replaced += [(record, i) for i in place_bases(record, own_gaps, page.consensus, loose)]
        else:
            record.bases, record.status = loose.take(record.length), [2] * record.length
    loose.finish("the loose bases")
    found = column.stream(len(replaced), planes_of([record.bases[i] for record, i in replaced]))
    for (record, i), base in zip(replaced, found, strict=True):
        record.bases[i] = base
    for record, pad in zip(records, column.stream(len(records)), strict=True):
        record.pad = pad
    if choice("use of conversions", column.left() > 0, (False, True)):
        conversions(column, page)
    page.cycles = Cycles(records)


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


def corrected(column, dna):
    at, places, out = -1, [], bytearray(dna)
    for gap in column.counted():
        at += gap + 1
        places.append(at)
    for at, code in zip(places, column.stream(len(places), planes_of([dna[i] for i in places])), strict=True):
        out[at] = code
    return out


def md_reference(column, page):
    if page.borrowed:
        if choice("changes for MD", bool(column.left()), (False, True)):
            page.reference = changed(page.reference, page.stretches, column.shared(changes))
        return
    dna = column.shared(lambda whole: corrected(whole, page.dna)) if column.left() else page.dna
    page.reference = b"".join(dna[stretch] for stretch in page.stretches)


def known_names(column, heads):
    """The names of those heads that take theirs from the dictionary."""
    known = column.dictionary()
    kinds = [choice("kind of name", kind, range(3)) for kind in column.stream(len(heads), hints(heads))]
    before = column.page.varint()
    new, old = ([head for head, kind in zip(heads, kinds, strict=True) if kind == wanted] for wanted in (1, 2))
    old.sort(key=lambda head: (head.rnext, head.pnext))
    places = dict(zip(new, count(before)))
    places.update((head, before - 1 - back) for head, back in zip(old, column.numbers(len(old)), strict=True))
    return {head: known[place] for head, place in places.items()}


def names(column, page):
    found = known_names(column, page.heads) if column.model == 1 else {}
    own = [head for head in page.heads if head not in found]
    found.update(zip(own, column.spelt(len(own)), strict=True))
    for record in page.records:
        record.name = found[record.head]


def layouts(column, page):
    for record, layout in zip(page.records, column.strings(len(page.records), hints(page.records)), strict=True):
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

# The number of models of each column that has more than one.
MODELS = {9: 2, 11: 2, 12: 2}
