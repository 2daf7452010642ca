"""docs/format-columns.md, "Planes", and the records that they describe."""

from rsk_basics import MASK, FormatError, choice, hash32, signed

M, INS, D, N, S, H, P, EQ, X = range(9)
ON_BOTH = (M, EQ, X)
ON_READ = (M, INS, S, EQ, X)
ON_REFERENCE = (M, D, N, EQ, X)


class Record:
    """Each column adds its fields. Numbers are kept unsigned."""

    def __init__(self):
        self.previous = None
        self.followed = False
        self.head = self
        self.chain = [self]  # Complete in the head alone
        self.tags = {}  # By tag column: an int or bytes
        self.types = {}  # By tag column of kind i

    def total(self, codes):
        return sum(length for code, length in self.cigar if code in codes)

    def span(self):
        return min(self.total(ON_REFERENCE), 1 << 31)

    def end(self):
        return signed(self.pos) + self.span()

    def in_sequencing_order(self, items):
        return items[::-1] if self.flag & 0x10 else items

    def name_group(self):
        parts = self.name.rsplit(b":", 3)
        return hash32(parts[0] if len(parts) == 4 else b"")


def cigar_text(record):
    return b"".join(b"%d%c" % (length, b"MIDNSHP=XB??????"[code]) for code, length in record.cigar) or b"*"


def digest(value):
    return value & MASK if isinstance(value, int) else hash32(value)


def hint(record, p):
    if p == 0:
        flag = record.flag ^ 0x2
        return sum(1 << k for k, bits in enumerate((0x10, 0x80, 0x400, 0x2, 0x900, 0x4)) if flag & bits)
    if p == 1:
        return 2 * (record.previous is not None) + record.followed
    if p == 2:
        return record.mapq
    if p == 3:
        codes = {code for code, _ in record.cigar}
        return min(len(record.cigar), 7) + sum(8 << k for k, code in enumerate((INS, D, N, S, H)) if code in codes)
    if p == 4:
        return min(record.mismatches, 255)
    if p == 5:
        return hash32(record.layout) & 255
    if p >= 16:
        return (digest(record.tags[p - 16]) + 128) & 255 if p - 16 in record.tags else 0
    raise FormatError(f"unknown hint {p}")


def hints(records):
    def plane(p):
        choice("hint", min(p, 16), (0, 1, 2, 3, 4, 5, 16))
        return [hint(record, p) for record in records]

    return plane


class Cycles:
    """A byte for every base of the page. Each record gets its own part, and where that starts."""

    MARGIN = 16

    def __init__(self, records):
        self.all = bytearray(self.MARGIN)
        for record in records:
            flip = 3 if record.flag & 0x10 else 0
            record.cycles = record.in_sequencing_order(
                bytes(
                    ((b >> 1) - (b >> 3)) % 4 ^ flip | (b == 15) << 2 | status << 3
                    for b, status in zip(record.bases, record.status, strict=True)
                )
            )
            record.first_cycle = len(self.all)
            self.all += record.cycles
        self.all += bytes(self.MARGIN)
        self.codes = bytes(byte & 3 for byte in self.all)

    def planes(self, records, other=None):
        def plane(p):
            if choice("base plane", p, range(9)) == 8 and other is not None:
                return [item & 255 for item in other]
            return b"".join(bytes(self.plane(record, p)) for record in records)

        return plane

    def plane(self, record, p):
        c, n = self.codes, record.length
        places = range(record.first_cycle, record.first_cycle + n)
        if p == 0:
            return [min(i, 255) for i in range(n)]
        if p == 1:
            return [bool(record.flag & 0x80) + 2 * bool(record.flag & 0x10)] * n
        if p in (2, 3, 4):
            j = (-2, -6, 2)[p - 2]
            return [c[i + j] + 4 * c[i + j + 1] + 16 * c[i + j + 2] + 64 * c[i + j + 3] for i in places]
        if p == 5:
            return [sum((c[i + k - 2] == c[i + k - 1]) << k for k in range(4)) | self.all[i] >> 2 << 4 for i in places]
        if p == 6:
            return [record.quality_class] * n
        if p == 7:
            return record.in_sequencing_order(record.qualities) or bytes(n)
        raise FormatError(f"this read has no base plane {p}")
