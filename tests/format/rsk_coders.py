"""docs/format-columns.md, "Coders"."""

import struct
from bisect import bisect_right
from itertools import accumulate, pairwise
from math import prod

from rsk_basics import Reader, choice, require


class Bit:
    def __init__(self):
        self.z, self.d = 1 << 23, 2

    def decode(self, rans):
        w = min(max(self.z >> 9, 1), 32767)
        if rans.slot() < w:
            s = 0
            rans.advance(0, w)
            self.z += ((1 << 24) - self.z) // self.d
        else:
            s = 1
            rans.advance(w, 32768 - w)
            self.z -= self.z // self.d
        self.d = min(self.d + 1, 256)
        return s


class Nibble:
    def __init__(self, k=16):
        self.a = [min(i, k) * 32752 // k for i in range(16)]
        self.n = 0

    def decode(self, rans):
        starts = [a + i for i, a in enumerate(self.a)] + [32768]
        s = bisect_right(starts, rans.slot()) - 1
        rans.advance(starts[s], starts[s + 1] - starts[s])
        self.update(s)
        return s

    def update(self, s):
        r = (self.n + 6).bit_length() - 1
        self.a = [a + (((32752 if i > s else 0) - a) >> r) for i, a in enumerate(self.a)]
        self.n = min(self.n + 1, 250)


class Byte:
    def __init__(self):
        self.high = Nibble()
        self.low = [Nibble() for _ in range(16)]

    def decode(self, rans):
        h = self.high.decode(rans)
        return 16 * h + self.low[h].decode(rans)


class AdaptiveRans:
    def __init__(self, data):
        self.source = Reader(data)
        self.x = 0
        self.refill()

    def refill(self):
        while self.x < 1 << 23 and self.source.left():
            self.x = self.x << 8 | self.source.u8()

    def slot(self):
        return self.x & 32767

    def advance(self, start, width):
        self.x = width * (self.x >> 15) + self.slot() - start
        self.refill()

    def raw_bits(self, b):
        v = self.slot() >> (15 - b)
        self.advance(v << (15 - b), 1 << (15 - b))
        return v

    def finish(self):
        require(self.x == 0, "adaptive rANS ends in the wrong state")
        self.source.finish("adaptive rANS")


ADAPTIVE_KINDS = ("halves", "bits", "nibbles")


def adaptive_stream(data, n):
    r = Reader(data)
    order, k = divmod(r.u8(), 128)
    require(k <= 17, "an alphabet of more than 16")
    choice("order of an adaptive stream", order, (0, 1))
    if k < 17:  # Only block files have streams that are long enough for 17
        choice("kind of adaptive stream", "halves" if k == 0 else "bits" if k <= 2 else "nibbles", ADAPTIVE_KINDS)
    alphabet = r.take(0 if k == 17 else k)
    rans = AdaptiveRans(r.take(r.left()))
    out, c = bytearray(), 0
    if k == 0:
        high, low = [Nibble() for _ in range(16)], [Nibble() for _ in range(16)]
        for _ in range(n):
            h = high[c].decode(rans)
            out.append(16 * h + low[h].decode(rans))
            c = h if order else 0
    elif k == 17:
        models = [Byte() for _ in range(256)]
        for _ in range(n):
            out.append(models[c].decode(rans))
            c = out[-1] if order else 0
    elif k <= 2:
        models = [Bit() for _ in range(4)]
        for _ in range(n):
            s = models[c].decode(rans)
            out.append(alphabet[s])
            c = (2 * c + s) % 4 if order else 0
    else:
        models = [Nibble(k) for _ in range(16)]
        for _ in range(n):
            s = models[c].decode(rans)
            out.append(alphabet[s])
            c = s if order else 0
    rans.finish()
    return bytes(out)


class Feature:
    def __init__(self, r):
        self.source = r.u8()
        choice("source of a feature", min(self.source, 16), (0, 1, 2, 3, 4, 16))
        packed = r.u8()
        self.shift, b, linear = packed & 7, packed >> 3 & 15, packed >> 7
        self.levels = r.u8() + 1
        values = [v % (1 << min(b, 8)) for v in range(256)]
        if choice("use of a linear feature", linear, (0, 1)):
            base = r.u8()
            self.level = [min(max(v - base, 0), self.levels - 1) for v in values]
        else:
            require(self.levels <= 16, "more than 15 thresholds")
            thresholds = r.take(self.levels - 1)
            self.level = [sum(t <= v for t in thresholds) for v in values]


def read_map(rans, size, stride):
    models, far = [Nibble() for _ in range(8)], Byte()
    table_of, recent, last = [0], [0], 0
    for i in range(1, size):
        above = table_of[max(i - stride, 0)]
        kind = {0: 0, 13: 1, 1: 2, 2: 2}.get(last, 3)
        last = models[2 * kind + (above == recent[0])].decode(rans)
        if choice("step in a map", max(last, 12), range(12, 16)) == 12:
            table = recent[last]
        elif last == 13:
            table = above
        elif last == 14:
            table = len(recent)
            recent.append(table)
        else:
            table = recent[far.decode(rans)]
        recent.remove(table)
        recent.insert(0, table)
        table_of.append(table)
    return table_of


def read_tables(rans, count, symbols, bits):
    """Each table lists, for each slot, its symbol, that symbol's frequency and its start."""
    used, bit, bit_models = [], 0, [Bit(), Bit()]
    for symbol in symbols:
        bit = bit_models[bit].decode(rans)
        if bit:
            used.append(symbol)
    shift_model, e_models = Nibble(), [Nibble() for _ in range(14)]
    tables = []
    for _ in range(count):
        shift, e, table = shift_model.decode(rans), 0, []
        for symbol in used:
            e = e_models[e].decode(rans)
            frequency = (e if e < 2 else (1 << (e - 1)) + rans.raw_bits(e - 1)) << shift
            table += [(symbol, frequency, len(table))] * frequency
        require(len(table) == 1 << bits, "a table's frequencies have the wrong sum")
        tables.append(table)
    return tables


REST = 1 << 15


class ContextModel:
    def __init__(self, r):
        first, lowest, width = r.u8(), r.u8(), r.u8() + 1
        self.lanes, self.bits = 16 << (first & 3), 10 + (first >> 2 & 3)
        require(first >> 4 <= 8 and lowest + width <= 256, "too many features or symbols")
        choice("number of lanes", self.lanes, (16, 32, 64, 128))
        choice("precision of tables", self.bits, (10, 11, 12))
        self.features = features = [Feature(r) for _ in range(first >> 4)]
        rans = AdaptiveRans(r.sized())
        table_of = read_map(rans, prod(f.levels for f in features), features[-1].levels if features else 1)
        tables = read_tables(rans, max(table_of) + 1, range(lowest, lowest + width), self.bits)
        rans.finish()
        self.tables = [tables[table] for table in table_of]

    def inputs(self, n, planes):
        """For each feature: its source, its plane or None, and how those give a level."""
        out = []
        for f in self.features:
            plane = bytes(planes(f.source - 16)) if f.source >= 16 else None
            require(plane is None or len(plane) == n, "a plane of the wrong length")
            out.append((f.source, plane and plane + bytes(128), f.shift, f.levels, f.level))
        return out

    def decode(self, inputs, runs, states, words, out):
        """Each lane decodes its run, a range of places in `out`. No run is longer than the one before it."""
        bits, histories = self.bits, [(0, 0, 0, 0, 0)] * len(runs)  # Sources 0 to 4
        for row in range(len(runs[0])):
            for lane, run in enumerate(runs):
                if row == len(run):
                    break
                at, history, context = run[row], histories[lane], 0
                for source, plane, shift, levels, level in inputs:
                    context = context * levels + level[(plane[at] if plane else history[source]) >> shift & 255]
                x = states[lane]
                slot = x % (1 << bits)
                s, frequency, start = self.tables[context][slot]
                x = frequency * (x >> bits) + slot - start
                states[lane] = x << 16 | words() if x < REST else x
                out[at] = s
                s1, s2, _, average, changes = history
                histories[lane] = s, s1, max(s1, s2), average + s1 - (average >> 4), changes >> 1 | (s != s1) << 7


def runs_of(first, lengths):
    return [range(start, end) for start, end in pairwise(accumulate(lengths, initial=first))]


def context_coder(data, n, planes):
    """A whole stream."""
    r = Reader(data)
    model = ContextModel(r)
    states = [r.uint(4) for _ in range(model.lanes)]
    require(max(states) < 1 << 31, "a state of 32 bits")
    rows = -(-n // model.lanes)
    out = bytearray(rows * model.lanes)
    model.decode(model.inputs(n, planes), runs_of(0, [rows] * model.lanes), states, lambda: r.uint(2), out)
    require(set(states) == {REST}, "the context coder ends in the wrong states")
    r.finish("the context coder")
    return bytes(out[:n])


class Stack:
    """The words of a group on one page, and the states that its streams share."""

    def __init__(self, data):
        self.words = list(struct.unpack(f"<{len(data) // 2}H", data))[::-1]
        self.narrow = None

    def pop(self):
        require(self.words, "a stack ends early")
        return self.words.pop()

    def pop_states(self, count):
        pool = held = 0

        def take(bits):
            nonlocal pool, held
            while held < bits:
                pool, held = pool | self.pop() << held, held + 16
            value, pool, held = pool % (1 << bits), pool >> bits, held - bits
            return value

        return [(1 << (b := 15 + take(4))) + take(b) for _ in range(count)]

    def decode(self, model, tail, n, planes):
        self.narrow = self.narrow or self.pop_states(16)
        inputs, out, lanes = model.inputs(n, planes), bytearray(n), model.lanes
        rows = max(n - tail, 0) // lanes
        if not choice("use of wide lanes", lanes > 16 and rows >= 32, (False, True)):
            rows = 0
        else:
            states = self.narrow + self.pop_states(lanes - 16)
            model.decode(inputs, runs_of(0, [rows] * lanes), states, self.pop, out)
            self.narrow = states[:16]
            for x in reversed(states[16:]):
                require(x >> 16 == 1, "a wide lane ends in the wrong state")
                self.words.append(x & 0xFFFF)
        each, longer = divmod(n - rows * lanes, 16)
        runs = runs_of(rows * lanes, [each + (lane < longer) for lane in range(16)])
        model.decode(inputs, runs, self.narrow, self.pop, out)
        return bytes(out)

    def finish(self):
        require(set(self.narrow or ()) <= {REST} and not any(self.words), "a stack ends in the wrong state")
