"""Simulates genomes, and reads of a donor who differs from them."""

import hashlib
import random
import re


def random_genome(lengths, seed=1):
    rng = random.Random(seed)
    return {name: rng.randbytes(length).translate(64 * b"ACGT").decode() for name, length in lengths.items()}


def mutated(genome, rate, seed=2):
    rng = random.Random(seed)
    changed = {}
    for name, bases in genome.items():
        letters = list(bases)
        for at in rng.sample(range(len(letters)), int(rate * len(letters))):
            letters[at] = rng.choice("ACGT".replace(letters[at], ""))
        changed[name] = "".join(letters)
    return changed


def fasta(genome, width=60, end="\n"):
    lines = []
    for name, bases in genome.items():
        lines += [f">{name}", *(bases[at : at + width] for at in range(0, len(bases), width))]
    return (end.join(lines) + end).encode()


def md5(bases):
    return hashlib.md5(bases.upper().encode()).hexdigest()


def aligned(rng, reference, donor, at, cigar):
    """SEQ, and the tags that compare it with the reference."""
    bases, md, run, edits = "", "", 0, 0
    for count, operation in re.findall(r"(\d+)(\D)", cigar):
        count = int(count)
        if operation in "IS":
            bases += "".join(rng.choices("ACGT", k=count))
        elif operation == "D":
            md, run = f"{md}{run}^{reference[at : at + count]}", 0
        elif operation == "M":
            read = list(donor[at : at + count])
            if rng.random() < 0.3:
                read[rng.randrange(count)] = rng.choice("ACGTN")
            for ours, theirs in zip(read, reference[at : at + count], strict=True):
                md, run, edits = (md, run + 1, edits) if ours == theirs else (f"{md}{run}{theirs}", 0, edits + 1)
            bases += "".join(read)
        edits += count if operation in "ID" else 0
        at += count if operation in "MDN" else 0
    return bases, f"NM:i:{edits}\tMD:Z:{md}{run}"


def reads(genome, count, *, donor=None, in_order=True, tags=True, seed=3):
    """SAM with reads of 100 bases, one in 50 of them unmapped."""
    rng = random.Random(seed)
    donor = donor or mutated(genome, 0.003)
    names = list(genome)
    cigars = ["100M"] * 16 + ["12S88M", "40M3I57M", "60M4D40M", "30M90N70M"]
    placed = []
    for number, contig in enumerate(rng.choices(range(len(names)), list(map(len, genome.values())), k=count)):
        name, cigar = names[contig], rng.choice(cigars)
        at = rng.randrange(len(genome[name]) - 190)
        bases, claims = aligned(rng, genome[name], donor[name], at, cigar)
        qualities = rng.randbytes(100).translate(224 * b"F" + 32 * b",").decode()
        if number % 50 == 49:
            placed.append((len(names), 0, f"r{number}\t4\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{qualities}\n"))
        else:
            fields = f"r{number}\t{rng.choice((0, 16))}\t{name}\t{at + 1}\t60\t{cigar}\t*\t0\t0\t{bases}\t{qualities}"
            placed.append((contig, at, fields + (f"\t{claims}\n" if tags else "\n")))
    header = "".join(f"@SQ\tSN:{name}\tLN:{len(bases)}\n" for name, bases in genome.items())
    return (header + "".join(line for _, _, line in (sorted(placed) if in_order else placed))).encode()
