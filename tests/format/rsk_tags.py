"""docs/format-columns.md, "Tag columns"."""

import re

from rsk_basics import MASK, choice, hash32, little, signed
from rsk_models import echoes, expected_calls, flow_signals, mirrored, moved_hits, moves, own_alignment, split_reads
from rsk_planes import INS, ON_BOTH, ON_READ, D, cigar_text, digest, hints
from rsk_values import cut, places, planes_of

SIZES = {"A": 1, "c": 1, "C": 1, "s": 2, "S": 2, "i": 4, "I": 4, "f": 4}
RANGES = {"c": range(-128, 128), "C": range(256), "s": range(-32768, 32768), "S": range(65536)}
LETTERS = b"=ACMGRSVTWYHKDBN"


def first_type(value, rule):
    number = signed(value)
    choices = "csi" if number < 0 else "CSI" if rule == 0 else "cCsSi"
    return next((type_ for type_ in choices[:-1] if number in RANGES[type_]), choices[-1])


def md_and_nm(record, reference):
    md, nm, run, at = bytearray(), 0, 0, 0
    for (code, length), under in zip(record.cigar, record.under, strict=True):
        if code in ON_BOTH:
            for base, expected in zip(record.bases[at : at + length], reference[under : under + length], strict=True):
                if base == expected:
                    run += 1
                else:
                    md += b"%d%c" % (run, LETTERS[expected])
                    nm, run = nm + 1, 0
        elif code == D:
            md += b"%d^%s" % (run, bytes(LETTERS[base] for base in reference[under : under + length]))
            run = 0
        if code in (INS, D):
            nm += length
        if code in ON_READ:
            at += length
    return bytes(md + b"%d" % run), nm


def name_field(name, t):
    fields = re.split(rb"[-:_#/|]", name[:-1])[::-1]
    field = fields[t // 2] if t // 2 < len(fields) else b""
    return field[:-1].lstrip(b"0") + field[-1:] if t % 2 else field


class Predictor:
    def __init__(self, column):
        self.subtracts, self.source = divmod(column.u8(), 128)
        choice("source of a predictor", self.source, range(15))
        choice("use of subtraction", self.subtracts, (0, 1))
        self.t = column.u8() if self.source in (1, 3, 4, 14) else None
        if self.source == 3:
            self.strip, length = divmod(column.u8(), 16)
            self.suffix = column.take(length)

    def earlier_records(self, records, number):
        """Sources 0 to 2: for each of the open records, the one whose value it may have, or None."""
        if self.source == 0:
            return [r.previous if r.previous and number in r.previous.layout else None for r in records]
        b = min(16, 1 + len(records).bit_length())
        slots, out = {}, []
        for record in records:
            if self.source == 2:
                key = record.name_group()
            elif self.t in record.tags:
                key = digest(record.tags[self.t])
            else:
                out.append(None)
                continue
            slot = (key * 0x9E3779B1 & MASK) >> (32 - b)
            held, holder = slots.get(slot, (None, None))
            out.append(holder if held == key else None)
            slots[slot] = key, record
        return out

    def guess(self, record, reference):
        """Sources from 3 on: a value, or None."""
        if self.source == 3:
            value = record.tags.get(self.t)
            if isinstance(value, bytes):
                return value[: max(len(value) - self.strip, 0)] + self.suffix
            return value
        if self.source in (5, 7):
            if not record.aligned or record.long_deletions:
                return None
            md, nm = md_and_nm(record, reference)
            return md if self.source == 5 else nm
        if self.source == 10:
            return record.total(ON_BOTH) & MASK
        if self.source == 11:
            return record.length
        if self.source == 12:
            return record.mapq
        if self.source == 13:
            return bytes((quality + 33) & 255 for quality in record.originals) or None
        if self.source == 14:
            return name_field(record.name, self.t)
        if not record.mate:
            return None
        if self.source == 4:
            return record.mate.tags.get(self.t)
        if self.source == 6:
            return cigar_text(record.mate)
        if self.source == 8:
            return record.mate.mapq
        return sum(quality for quality in record.mate.qualities if quality >= 15)


class TagColumn:
    def __init__(self, column, page, number, letters, kind):
        choice("kind of tag", kind, "iAfZHB?")
        self.column, self.page, self.number, self.letters, self.kind = column, page, number, letters, kind
        self.per_base_elements = None

    def decode(self):
        column, number = self.column, self.number
        records = [record for record in self.page.records if number in record.layout]
        values, copies, still_open = {}, {}, records
        for _ in range(column.u8()):
            self.predict(Predictor(column), still_open, values, copies)
            still_open = [record for record in still_open if record not in values and record not in copies]

        if self.kind in "iAf":
            values.update(zip(still_open, column.numbers(len(still_open), hints(still_open)), strict=True))
        else:
            known, sources, fresh = column.repeats(len(still_open), hints(still_open))
            texts = known + self.literals([still_open[i] for i in fresh])
            values.update(zip(still_open, (texts[k] for k in sources), strict=True))
        for record in records:
            record.tags[number] = copies[record].tags[number] if record in copies else values[record]

        if self.kind == "i":
            rule = column.pick("rule for types", range(3))
            types = "".join(first_type(record.tags[number], rule) for record in records)
            if rule == 2:
                types = column.stream(len(records), planes_of(types.encode())).decode()
            for record, type_ in zip(records, types, strict=True):
                record.types[number] = type_

    def predict(self, predictor, records, values, copies):
        if predictor.source <= 2:
            guesses, settled = predictor.earlier_records(records, self.number), copies
        else:
            guesses, settled = [predictor.guess(record, self.page.reference) for record in records], values
        guessed = {record: guess for record, guess in zip(records, guesses, strict=True) if guess is not None}
        if predictor.subtracts:
            for record, difference in zip(guessed, self.column.numbers(len(guessed), hints(guessed)), strict=True):
                values[record] = (guessed[record] + difference) & MASK
        else:
            for record, wrong in zip(guessed, self.column.stream(len(guessed), hints(guessed)), strict=True):
                if not wrong:
                    settled[record] = guessed[record]

    def in_record(self, record):
        value = record.tags[self.number]
        if self.kind in "iAf":
            type_ = record.types.get(self.number, self.kind)
            return self.letters + type_.encode() + little(value, SIZES[type_])
        if self.kind in "ZH":
            return self.letters + self.kind.encode() + value + b"\0"
        if self.kind == "B":
            return self.letters + b"B" + value
        return value

    def literals(self, records, models=range(6), paged_models=range(6, 11)):
        if self.column.skips(len(records)):
            return []
        model = self.column.pick("model of literals", models, paged_models)
        if model == 0:
            return self.column.plain(len(records))
        if model == 1:
            return self.column.tokens(len(records))
        if model == 2:
            return self.arrays(len(records))
        if model == 5:
            return self.probabilities(records)
        misfits = self.column.stream(len(records))
        fitting = [record for record, misfit in zip(records, misfits, strict=True) if not misfit]
        if model in (3, 4):
            fits = iter(self.per_base(fitting) if model == 3 else self.modifications(fitting))
        elif model in (6, 7):
            fits = iter(moves(self.column, self.page, fitting) if model == 6 else flow_signals(self.column, fitting))
        elif model == 10:
            fits = iter(self.column.numbers(len(fitting)))
        rest = [record for record, misfit in zip(records, misfits, strict=True) if misfit]
        others = iter(self.literals(rest, (0, 1, 2), ()))
        if model == 10:
            return split_reads(fits, records, misfits, others)
        if model >= 8:
            return echoes(moved_hits if model == 8 else own_alignment, records, misfits, others)
        return [next(others if misfit else fits) for misfit in misfits]

    def elements(self, n, type_, planes):
        return self.column.stream(n, planes) if SIZES[type_] == 1 else self.column.numbers(n, planes)

    def arrays(self, n):
        subtypes, arrays = self.column.stream(n).decode(), {}
        for type_ in "cCsSiIf":
            counts = self.column.numbers(subtypes.count(type_))
            arrays[type_] = iter(cut(self.elements(sum(counts), type_, planes_of(places(counts))), counts))
        return [array_text(type_, next(arrays[type_])) for type_ in subtypes]

    def per_base(self, records):
        type_, direction, t = chr(self.column.u8()), self.column.u8(), self.column.u8()
        mirrors, direction = divmod(direction, 4)
        choice("direction of a per-base tag", direction, range(3))
        if choice("use of expected calls", t == 0xFE, (False, True)):
            other = b"".join(expected_calls(record, self.page.reference) for record in records)
        else:
            other = None if t == 0xFF else self.page.tag_columns[t].per_base_elements
        sizes, planes = [record.length for record in records], self.page.cycles.planes(records, other)
        if choice("use of mirroring in a per-base tag", mirrors, (0, 1)):
            self.per_base_elements = mirrored(self.column, self.page, records, planes)
        else:
            self.per_base_elements = self.elements(sum(sizes), type_, planes)
        out = []
        for record, own in zip(records, cut(self.per_base_elements, sizes), strict=True):
            if direction == 0:
                own = record.in_sequencing_order(own)
            elif direction == 2:
                own = own[::-1]
            out.append(own if type_ == "A" else array_text(type_, own))
        return out

    def modifications(self, records):
        column = self.column
        list_counts = column.numbers(len(records))
        m = sum(list_counts)
        heads, kinds, counts = column.strings(m), column.stream(m), column.numbers(m)
        stored = []
        for wanted in (0, 1):
            chosen = [i for i in range(m) if kinds[i] == wanted]
            plane = b"".join((heads[i][:1] or b"\0") * counts[i] for i in chosen)
            stored.append(iter(cut(column.numbers(len(plane), planes_of(plane)), [counts[i] for i in chosen])))

        out, numbers = [], []
        for record, lists in zip(records, cut(range(m), list_counts), strict=True):
            text = b""
            for i in lists:
                choice("kind of modification list", kinds[i], range(3))
                if kinds[i] == 0:
                    numbers = next(stored[0])
                elif kinds[i] == 1:
                    numbers = skipped_cs(record, next(stored[1]))
                text += heads[i] + b"".join(b",%d" % number for number in numbers) + b";"
            out.append(text)
        return out

    def probabilities(self, records):
        t = self.column.u8()
        layers, values = [[] for _ in range(4)], []
        for record in records:
            lists, layer, numbers_before, run = [], 0, None, None
            for head, numbers in modification_lists(record.tags.get(t, b"")):
                runs = []
                for j in range(max(len(re.findall(rb"[A-Za-z]", head[2:])), 1) if numbers else 0):
                    layer = (layer + 1) % 4 if j > 0 or numbers == numbers_before else 0
                    run = Run((hash32(head) + j) & 255, numbers, run if layer else None)
                    layers[layer].append(run)
                    runs.append(run)
                lists.append(runs)
                numbers_before = numbers
            values.append(lists)
        for runs in layers:
            planes = planes_of(*(b"".join(run.plane(p) for run in runs) for p in range(3)))
            sizes = [len(run.numbers) for run in runs]
            for run, elements in zip(runs, cut(self.column.stream(sum(sizes), planes), sizes), strict=True):
                run.elements = elements
        return [
            array_text("C", [e for runs in lists for row in zip(*(r.elements for r in runs), strict=True) for e in row])
            for lists in values
        ]


class Run:
    """One run of probabilities. In layer 0, `before` is None."""

    def __init__(self, label, numbers, before):
        self.label, self.before = label, before
        self.numbers = bytes(min(number, 255) for number in numbers)
        self.elements = None

    def plane(self, p):
        if p == 0:
            return bytes([self.label]) * len(self.numbers)
        if p == 1:
            return self.numbers
        return self.before.elements if self.before else self.numbers[1:] + b"\0"


def array_text(type_, elements):
    return type_.encode() + little(len(elements), 4) + b"".join(little(e, SIZES[type_]) for e in elements)


def skipped_cs(record, skipped_sites):
    bases = [byte & 7 for byte in record.cycles]
    after_each_c = [after for base, after in zip(bases, [*bases[1:], None], strict=False) if base == 1]
    sites = [c for c, after in enumerate(after_each_c) if after == 2]
    out, site, taken = [], -1, -1
    for skip in skipped_sites:
        site += skip + 1
        out.append(sites[site] - taken - 1)
        taken = sites[site]
    return out


def modification_lists(text):
    for one in text.split(b";")[:-1]:
        head, *numbers = one.split(b",")
        yield head, [int(number) for number in numbers]
