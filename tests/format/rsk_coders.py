"""docs/format-columns.md, "Coders"."""

from bisect import bisect_right
from math import prod

from rsk_basics import FormatError, Reader, require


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
        r = (self.n + 6).bit_length() - 1
        self.a = [a + (((32752 if i > s else 0) - a) >> r) for i, a in enumerate(self.a)]
        self.n = min(self.n + 1, 250)
        return s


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


def adaptive_stream(data, n):
    r = Reader(data)
    order, k = divmod(r.u8(), 128)
    require(k <= 17, "an alphabet of more than 16")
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
        packed = r.u8()
        self.shift, b, linear = packed & 7, packed >> 3 & 15, packed >> 7
        self.levels = r.u8() + 1
        values = [v % (1 << min(b, 8)) for v in range(256)]
        if linear:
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
        if last <= 12:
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


def context_coder(data, n, planes):
    r = Reader(data)
    first, lowest, width = r.u8(), r.u8(), r.u8() + 1
    lanes, bits = 16 << (first & 3), 10 + (first >> 2 & 3)
    require(bits <= 12 and first >> 4 <= 8, "too many bits or features")
    features = [Feature(r) for _ in range(first >> 4)]
    rans = AdaptiveRans(r.sized())
    table_of = read_map(rans, prod(f.levels for f in features), features[-1].levels if features else 1)
    tables = read_tables(rans, max(table_of) + 1, range(lowest, lowest + width), bits)
    rans.finish()
    states = [r.uint(4) for _ in range(lanes)]
    require(max(states) < 1 << 31, "a state of 32 bits")

    rows = -(-n // lanes)
    inputs = []
    for f in features:
        if f.source <= 4:
            plane = None
        elif f.source >= 16:
            plane = bytes(planes(f.source - 16))
            require(len(plane) == n, "a plane of the wrong length")
            plane = plane.ljust(rows * lanes, b"\0")
        else:
            raise FormatError(f"unknown source {f.source}")
        inputs.append((f.source, plane, f.shift, f.levels, f.level))

    out = bytearray(rows * lanes)
    histories = [(0, 0, 0, 0, 0)] * lanes  # Sources 0 to 4
    for row in range(rows):
        for lane in range(lanes):
            at, history, context = lane * rows + row, histories[lane], 0
            for source, plane, shift, levels, level in inputs:
                context = context * levels + level[(plane[at] if plane else history[source]) >> shift & 255]
            x = states[lane]
            slot = x % (1 << bits)
            s, frequency, start = tables[table_of[context]][slot]
            x = frequency * (x >> bits) + slot - start
            states[lane] = x << 16 | r.uint(2) if x < 1 << 15 else x
            out[at] = s
            s1, s2, _, average, changes = history
            histories[lane] = s, s1, max(s1, s2), average + s1 - (average >> 4), changes >> 1 | (s != s1) << 7
    require(set(states) == {1 << 15}, "the context coder ends in the wrong states")
    r.finish("the context coder")
    return bytes(out[:n])
