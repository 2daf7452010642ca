"""docs/format-reference.md: the contigs that an archive uses, and the bases that SEQ's model 1 takes from them."""

import hashlib
from itertools import accumulate, groupby

from rsk_basics import MASK, Reader, choice, hash64, require

LETTERS = b"=ACMGRSVTWYHKDBN"
CODES = bytes(LETTERS.index(letter) if letter in LETTERS[1:] else 15 for letter in range(256))


class Genome:
    """A FASTA file's sequences, which it finds by MD5 alone."""

    def __init__(self, fasta):
        self.by_md5, self.contigs, self.frames = {}, {}, []
        for record in fasta.split(b">")[1:]:
            letters = bytes(letter for letter in record.partition(b"\n")[2] if 33 <= letter <= 126).upper()
            self.by_md5[hashlib.md5(letters).digest()] = letters.translate(CODES)

    def read_list(self, r):
        """Return the ids."""
        count, ids = r.varint(), []
        if count:
            r.sized()
        for _ in range(count):
            ids.append(r.varint() + (ids[-1] + 1 if ids else 0))
            length, md5 = r.varint(), r.take(16)
            if choice("use of a contig's offset", r.varint() > 0, (False, True)):
                r.varint(), r.varint()
            require(md5 in self.by_md5 and len(self.by_md5[md5]) == length, f"the FASTA lacks contig {ids[-1]}")
            self.contigs[ids[-1]] = self.by_md5[md5]
        return ids

    def read_frame(self, offset, body):
        r = Reader(body)
        ids = self.read_list(r)
        if choice("frame of contigs that has some", bool(ids), (False, True)):
            self.frames.append((offset, ids[0], ids[-1]))
        else:
            require([(r.varint(), r.varint(), r.varint()) for _ in self.frames] == self.frames, "the frames' places")
        r.finish("a frame of contigs")


def changes(whole):
    """Each symbol by its place."""
    places = [end - 1 for end in accumulate(gap + 1 for gap in whole.counted())]
    return dict(zip(places, whole.stream(len(places)), strict=True))


def changed(codes, stretches, symbols):
    out = bytearray(codes)
    for i, place in enumerate(place for stretch in stretches for place in range(stretch.start, stretch.stop)):
        if place in symbols:
            b, s = out[i], symbols[place]
            out[i] = 1 << (((b >> 1) - (b >> 3)) % 4 ^ s) if choice("change by xor", s < 4, (False, True)) else s - 4
    return bytes(out)


class Borrowed:
    """What comes before the slice's bases."""

    def __init__(self, column, genome):
        self.genome = genome
        choice("slice that lists its contigs", bool(column.shared(genome.read_list)), (False, True))
        self.from_fasta, self.runs, self.stored, self.symbols = column.shared(self.read_lists)

    @staticmethod
    def read_lists(whole):
        from_fasta = choice("MD reference from the FASTA", whole.u8(), (0, 1))
        runs = [number for number, length in enumerate(whole.counted()) for _ in range(length)]
        return from_fasta, runs, [0, *accumulate(1 - run % 2 for run in runs)], changes(whole)

    def fill(self, column, page, starts):
        """Give the page its consensus and its reference. `starts` has each stretch's first position."""
        unchanged, check, taken = bytearray(), 0, False
        for start, stretch in zip(starts, page.stretches, strict=True):
            for run, places in groupby(range(stretch.start, stretch.stop), key=self.runs.__getitem__):
                places = list(places)
                if run % 2:
                    at = (start & MASK) + places[0] - stretch.start
                    part = self.genome.contigs[start >> 32][at : at + len(places)]
                    check, taken = hash64(part, check), True
                else:
                    part = page.dna[self.stored[places[0]] :][: len(places)]
                unchanged += part
        require(not taken or column.page.uint(8) == check, "the check of the reference's bases")
        page.consensus = changed(unchanged, page.stretches, self.symbols)
        page.reference = bytes(unchanged) if self.from_fasta else page.consensus
