#!/usr/bin/env python3
"""Prints simulated, sorted paired-end alignments as SAM. The same arguments give the same file."""

import argparse
import random
import sys
from pathlib import Path

READ_LENGTH = 150
DEPTH = 30
CONTIGS = ("chr1", "chr2")

# A record's place in the file, and its line.
Placed = tuple[int, str]


def quality_strings(rng: random.Random) -> list[str]:
    """A pool to splice reads' qualities from: four bins, in runs, with good and poor reads."""
    pool = []
    for _ in range(2000):
        falter = rng.choice((0.01, 0.03, 0.03, 0.12))
        levels, level = [], "F"
        for cycle in range(READ_LENGTH):
            if rng.random() < (falter * (1 + cycle / 75) if level == "F" else 0.7):
                level = rng.choice("::,,#") if level == "F" else "F"
            levels.append(level)
        pool.append("".join(levels))
    return pool


class Sequencer:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.pool = quality_strings(rng)

    def name(self) -> str:
        rng = self.rng
        return f"SIM:7:FLOWCELL:{rng.randint(1, 4)}:{rng.randint(1101, 1178)}:" + ":".join(
            str(rng.randint(1000, 32000)) for _ in "xy"
        )

    def read(self, genome: str, start: int, reverse: bool) -> str:
        """SEQ, QUAL and the tags of a read."""
        rng = self.rng
        bases = list(genome[start : start + READ_LENGTH])
        errors = sorted(rng.sample(range(READ_LENGTH), rng.choice((0, 0, 0, 0, 1, 1, 2))))
        md, matched_from = "", 0
        for at in errors:
            md += f"{at - matched_from}{bases[at]}"
            bases[at] = rng.choice("ACGT".replace(bases[at], ""))
            matched_from = at + 1
        cut = rng.randrange(READ_LENGTH)
        qualities = rng.choice(self.pool)[:cut] + rng.choice(self.pool)[cut:]
        return (
            f"{''.join(bases)}\t{qualities[::-1] if reverse else qualities}\tNM:i:{len(errors)}"
            f"\tMD:Z:{md}{READ_LENGTH - matched_from}\tMC:Z:{READ_LENGTH}M"
            f"\tAS:i:{READ_LENGTH - 5 * len(errors)}\tRG:Z:sim"
        )

    def pair(self, contig: str, genome: str) -> list[Placed]:
        rng = self.rng
        span = min(max(int(rng.gauss(400, 60)), READ_LENGTH), 900)
        left = rng.randrange(len(genome) - span)
        right = left + span - READ_LENGTH
        name, flags, mapq = self.name(), rng.choice(((99, 147), (163, 83))), rng.choice((60,) * 9 + (27,))
        ends = ((flags[0], left, right, span), (flags[1], right, left, -span))
        return [
            (
                start,
                f"{name}\t{flag}\t{contig}\t{start + 1}\t{mapq}\t{READ_LENGTH}M\t=\t{mate + 1}\t{tlen}\t"
                f"{self.read(genome, start, tlen < 0)}\n",
            )
            for flag, start, mate, tlen in ends
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", nargs="?", type=int, default=50_000, help="read pairs (default: %(default)s)")
    parser.add_argument("--fasta", type=Path, help="also write the reference here")
    arguments = parser.parse_args()

    rng = random.Random(1)
    pairs = arguments.pairs // len(CONTIGS)
    length = max(2000, pairs * 2 * READ_LENGTH // DEPTH)
    genomes = {contig: "".join(rng.choices("ACGT", k=length)) for contig in CONTIGS}
    if arguments.fasta:
        arguments.fasta.write_text("".join(f">{contig}\n{genome}\n" for contig, genome in genomes.items()))

    print("@HD\tVN:1.6\tSO:coordinate")
    for contig in CONTIGS:
        print(f"@SQ\tSN:{contig}\tLN:{length}")
    print("@RG\tID:sim\tSM:simulated\n@CO\tSimulated by Ransack's sample.py")
    sequencer = Sequencer(rng)
    for contig, genome in genomes.items():
        records = [record for _ in range(pairs) for record in sequencer.pair(contig, genome)]
        sys.stdout.writelines(line for _, line in sorted(records))


if __name__ == "__main__":
    main()
