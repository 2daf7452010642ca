"""docs/format-columns.md, "Values". A read's planes are a function from a plane's number to its bytes."""

from collections import defaultdict
from copy import copy
from itertools import accumulate, count, product
from types import SimpleNamespace

from rsk_basics import MASK, Reader, choice, rans_nx16, require, zstd
from rsk_coders import AdaptiveRans, ContextModel, Nibble, adaptive_stream, context_coder


def planes_of(*planes):
    def plane(p):
        require(p < len(planes), f"this read has no plane {p}")
        return planes[p]

    return plane


NO_PLANES = planes_of()


def places(lengths):
    return bytes(min(i, 255) for length in lengths for i in range(length))


def cut(items, lengths):
    return [items[end - length : end] for length, end in zip(lengths, accumulate(lengths), strict=True)]


class Column(Reader):
    """Reads lists from a column's next shared bytes and, if they are paged, from its group's part of a page."""

    def __init__(self, data, group=None, cache=None, model=0):
        super().__init__(data)
        self.paged = group is not None
        self.page, self.stack = group or (self, None)
        self.cache, self.model = cache, model

    def skips(self, n):
        return n == 0 and not self.paged

    def pick(self, what, options, paged_options=()):
        """A u8 that names one of the options."""
        if self.paged:
            return choice(f"{what}, paged", self.u8(), (*options, *paged_options))
        return choice(what, self.u8(), options)

    def shared(self, read):
        """What read(a column of whole lists) gives, once for the slice."""
        if not self.paged:
            return read(self)
        whole = Column(self.sized())
        if self.at not in self.cache:
            self.cache[self.at] = read(whole)
            whole.finish("a shared part")
        return self.cache[self.at]

    def stream(self, n, planes=NO_PLANES):
        if self.skips(n):
            return b""
        coder = self.pick("coder", (0, 1, 4, 5) if self.paged else range(6), (6,))
        if coder == 0:
            return self.page.take(n)
        if coder == 1:
            return self.take(1) * n
        if coder == 2:
            return rans_nx16(self.sized(), n)
        if coder == 3:
            return adaptive_stream(self.sized(), n)
        if coder == 4 and not self.paged:
            return context_coder(self.sized(), n, planes)
        if coder == 4:
            model, tail = self.shared(lambda whole: (ContextModel(whole), whole.varint()))
            return self.stack.decode(model, tail, n, planes) if n else b""
        if coder == 5:
            return zstd(self.page.sized(), n) if n else b""
        pool = Reader(self.shared(lambda whole: whole.stream(whole.varint())))
        pool.take(self.page.varint() if n else 0)
        return pool.take(n)

    def numbers(self, n, planes=NO_PLANES):
        if self.skips(n):
            return []
        form = self.pick("form of numbers", range(10))
        base = self.svarint() if form <= 4 else 0
        return [(number + base) & MASK for number in self._form(form, n, planes)]

    def counted(self):
        if self.paged and not self.pick("presence of a counted list", (0, 1)):
            return []
        return self.numbers(self.page.varint())

    def _form(self, form, n, planes):
        if form == 0:
            return [0] * n
        if form == 1:
            return self.stream(n, planes)
        if form == 2:
            small = self.stream(n, planes)
            excess = iter(self.numbers(small.count(255)))
            return [b + next(excess) if b == 255 else b for b in small]
        if form == 3:
            return self._with_raw_bits([(b, 0) if b < 16 else (8 + b % 8, b // 8 - 1) for b in self.stream(n, planes)])
        if form == 4:
            w = self.varint()
            require(w <= 24, "more than 24 raw bits")
            return self._with_raw_bits([(b, w) for b in self.stream(n, planes)])
        if form == 5:
            return [(v >> 1) ^ -(v & 1) for v in self.numbers(n, planes)]
        if form == 6:
            return accumulate(self.numbers(n, planes))
        if form == 7:
            ranked = self.shared(lambda whole: list(accumulate(whole.counted())))
            return [ranked[v] for v in self.numbers(n, planes)]
        if form == 8:
            distances = self.numbers(n, planes)
            fresh, out = iter(self.numbers(distances.count(0))), []
            for v in distances:
                out.append(out[-v] if v else next(fresh))
            return out
        high = self.numbers(n, planes)
        low = self.stream(n, planes_of([v & 255 for v in high]))
        return [(v << 8) + b for v, b in zip(high, low, strict=True)]

    def _with_raw_bits(self, pairs):
        """For each (top, w): top << w, plus w raw bits."""
        out, pool, held = [], 0, 0
        for top, w in pairs:
            while held < w:
                pool |= self.page.u8() << held
                held += 8
            out.append((top << w) + pool % (1 << w))
            pool >>= w
            held -= w
        return out

    def repeats(self, n, planes=NO_PLANES):
        """Return the known strings, each string's source, and the places of the fresh ones."""
        if self.skips(n):
            return [], [], []
        form = self.pick("form of repeats", (0, 2, 3) if self.paged else range(4), (4, 5, 6))
        if form == 0:
            return [], list(range(n)), list(range(n))
        if form == 1:
            return [], [0] * n, [0]
        known = self.dictionary() if form >= 4 else []
        codes = self.numbers(n, planes)
        if form == 4:
            return known, codes, []
        before = self.page.varint() if form >= 5 else 0
        back = iter(self.numbers(codes.count(2)) if form == 6 else ())
        sources, fresh, brought = [], [], count(before)
        for i, v in enumerate(codes):
            if v == 0:
                sources.append(len(known) + len(fresh))
                fresh.append(i)
            elif form == 2:
                sources.append(v - 1)
            elif form == 3:
                sources.append(sources[i - v])
            elif v == 1:
                sources.append(next(brought))
            elif form == 5:
                sources.append(v - 2)
            else:
                sources.append(before - 1 - next(back) if v == 2 else sources[i - (v - 2)])
        return known, sources, fresh

    def spelt(self, n):
        return self.tokens(n) if self.pick("spelling", (0, 1)) else self.plain(n)

    def dictionary(self):
        return self.shared(lambda whole: whole.spelt(whole.varint()))

    def plain(self, n):
        lengths = self.numbers(n)
        return cut(self.stream(sum(lengths), planes_of(places(lengths))), lengths)

    def strings(self, n, planes=NO_PLANES):
        known, sources, fresh = self.repeats(n, planes)
        texts = known + self.plain(len(fresh))
        return [texts[k] for k in sources]

    def tokens(self, n):
        if self.skips(n):
            return []
        flags = self.u8()
        require(flags <= 3, f"unknown flags {flags} of tokens")
        choice("tokens' use of lists and tails", flags & 1, (0, 1, 2))
        choice("tokens' use of lists and tails", flags & 2, (0, 1, 2))
        counts = self.numbers(n) if flags & 1 else [1] * n
        m = sum(counts)
        tails = self.strings(n) if flags & 2 else [b""] * n
        prefix = self.sized()
        known, shape_of, fresh = self.repeats(m)
        shapes = known + self.plain(len(fresh))

        leans, distance = {}, 1
        if flags & 1:
            for i, link in enumerate(self.numbers(m, planes_of(places(counts)))):
                if link > 1:
                    distance = link - 1
                if link:
                    leans[i] = i - distance

        lists_of = [shape_lists(shape) for shape in shapes]
        numbers = [[0] * len(lists_of[k]) for k in shape_of]
        shared = [len(numbers[leans[i]]) if i in leans else 0 for i in range(m)]
        members = defaultdict(list)
        for i, k in enumerate(shape_of):
            for j, home in enumerate(lists_of[k]):
                members[home + 128 if j < shared[i] else home].append((i, j))
        carry = [0] * m
        for home, marked in self._token_lists(members):
            group = members.pop(home, [])
            planes = planes_of([min(shape_of[i], 255) for i, _ in group], [carry[i] for i, _ in group])
            values = self.numbers(len(group), planes)
            varied = marked if self.paged else len(set(values)) > 1
            for (i, j), value in zip(group, values, strict=True):
                numbers[i][j] = value
                if varied:
                    carry[i] = value & 255
        require(not members, "tokens lack a list of numbers")
        for i, other in leans.items():
            for j in range(min(len(numbers[i]), shared[i])):
                numbers[i][j] = (numbers[i][j] + numbers[other][j]) & MASK

        templates = [shape_template(shape) for shape in shapes]
        items = [prefix + templates[k] % tuple(own) for k, own in zip(shape_of, numbers, strict=True)]
        return [b"".join(own) + tail for own, tail in zip(cut(items, counts), tails, strict=True)]

    def _token_lists(self, members):
        """The number of each list that is stored, and its mark if it is paged."""
        if not self.paged:
            yield from ((home, None) for home in sorted(members))
            return
        home = 0
        while home < 256 and (step := self.varint()):
            skipped, marked = divmod(step - 1, 2)
            yield home + skipped, marked
            home += skipped + 1

    def dna(self, n):
        if n == 0:
            return b""
        m = self.varint()
        adaptive = choice("use of adaptive codes", m == n + 1, (False, True))
        out = bytearray(1 << code for code in (self.adaptive_codes(n) if adaptive else self.matched_codes(n, m)))

        gaps, at = self.counted(), 0
        for gap, length, code in zip(gaps, self.numbers(len(gaps)), self.stream(len(gaps)), strict=True):
            at += gap + length
            out[at - length : at] = bytes([code]) * length
        return bytes(out)

    def matched_codes(self, n, m):
        kinds = self.stream(m)
        gaps, lengths = self.numbers(m, planes_of(kinds)), self.numbers(m, planes_of(kinds))
        distances = iter(self.counted())
        k = n - sum(lengths)
        literals = Reader(bytes(b >> shift & 3 for b in self.stream((k + 3) // 4) for shift in (0, 2, 4, 6))[:k])

        out, source, step = bytearray(), 0, 1
        for kind, gap, length in zip(kinds, gaps, lengths, strict=True):
            choice("kind of match", kind, range(3))
            out += literals.take(gap)
            if kind == 0:
                source += step * gap
            else:
                source, step = len(out) - next(distances), 1 if kind == 1 else -1
            for _ in range(length):
                out.append(out[source] if step == 1 else 3 - out[source])
                source += step
        return out + literals.take(literals.left())

    def adaptive_codes(self, n):
        """docs/format-models.md, "Adaptive codes"."""
        size, lanes = (n + 3) // 4, [AdaptiveRans(self.sized()) for _ in range(4)]
        rows, b = (size + 3) // 4, min(max(size.bit_length() - 3, 8), 16)
        short, slots = defaultdict(Nibble), defaultdict(lambda: SimpleNamespace(owner=None, uses=0))
        histories, halves = [0] * 4, [[] for _ in lanes]
        for step, lane in product(range(2 * rows), range(4)):
            if lane * rows + step // 2 >= size:
                continue
            h = histories[lane]
            model, slot = short[h % 4096], slots[h * 0x9E3779B97F4A7C15 % 2**64 >> (64 - b)]
            if slot.owner != h and slot.uses <= 1:
                slot.owner, slot.uses, slot.model = h, 0, copy(model)
                slot.model.n = 2
            s = (slot.model if slot.owner == h else model).decode(lanes[lane])
            if slot.owner == h and slot.uses < 8:
                model.update(s)
            slot.uses = min(slot.uses + 1, 32) if slot.owner == h else slot.uses - 1
            histories[lane] = (16 * h + s) % 2**48
            halves[lane].append(s)
        for rans in lanes:
            rans.finish()
        return [code for own in halves for s in own for code in (s & 3, s >> 2)][:n]


def shape_lists(shape):
    """The list that each of a shape's numbers is dealt to, unless it is a difference."""
    lists, field, within = [], 0, 0
    for byte in shape:
        if byte in b"0123456789":
            lists.append(8 * field + within)
            within = min(within + 1, 7)
        elif byte in b":,/#|":
            field, within = min(field + 1, 15), 0
    return lists


def shape_template(shape):
    """The shape as a format for the % operator."""
    return b"".join(b"%%0%cd" % c if c in b"0123456789" else bytes([c]) for c in shape.replace(b"%", b"%%"))
