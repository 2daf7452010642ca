#!/usr/bin/env python3
"""Unsorted reads against a generated genome of human size: compress --against beside samtools' CRAM 3.1.

Each job runs on one thread, on some reads and on four times as many, which parts its fixed cost from its cost a read.
"""

import random
import sys
import tempfile
from pathlib import Path

from measure import SAMTOOLS, Command, describe_machine, least_costs, new_parser, output_of, print_table, run_program

sys.path.insert(0, str(Path(__file__).parents[1]))
from sample import Sequencer  # noqa: E402

CONTIGS = 24
LINE_BASES = 60
GROWTH = 4


def generate(fasta: Path, bases: int, pairs: int) -> tuple[str, list[str]]:
    """Writes the genome. Returns a SAM header, and pairs from all over the genome in no order."""
    rng = random.Random(1)
    sequencer = Sequencer(rng)
    lines = bases // CONTIGS // LINE_BASES
    header, templates = "", []
    with fasta.open("wb") as out:
        for contig in (f"chr{number + 1}" for number in range(CONTIGS)):
            text = bytearray(rng.randbytes(lines * (LINE_BASES + 1)).translate(64 * b"ACGT"))
            text[LINE_BASES :: LINE_BASES + 1] = lines * b"\n"
            out.writelines((f">{contig}\n".encode(), text))
            genome = text.replace(b"\n", b"").decode()
            header += f"@SQ\tSN:{contig}\tLN:{len(genome)}\n"
            for _ in range(pairs // CONTIGS):
                templates.append("".join(line for _, line in sequencer.pair(contig, genome)))
    rng.shuffle(templates)
    return header + "@RG\tID:sim\n", templates


def write_bam(path: Path, header: str, templates: list[str]) -> None:
    sam = path.with_suffix(".sam")
    with sam.open("w") as out:
        out.writelines([header, *templates])
    output_of([SAMTOOLS, "view", "--no-PG", "-u", "-o", path, sam])
    sam.unlink()


def compare(ransack: Path, fasta: Path, bam: Path, reads: int, passes: int) -> list[list[str]]:
    archive, cram = bam.with_suffix(".rsk"), bam.with_suffix(".cram")
    view: Command = [SAMTOOLS, "view", "--no-PG", "-T", fasta]
    commands: list[Command] = [
        [ransack, "compress", "-qf", "--threads", "1", "--against", fasta, "-o", archive, bam],
        [ransack, "decompress", "-qu", "--threads", "1", archive],
        [*view, "-O", "cram,version=3.1", "-o", cram, bam],
        [*view, "-u", cram],
    ]
    costs = least_costs(commands, passes)
    output_of([ransack, "verify", archive, bam])
    return [
        [
            name,
            f"{reads:,}",
            f"{path.stat().st_size / 1e6:.1f}",
            *(f"{cost.cpu_seconds:.1f}" for cost in own),
            f"{max(cost.peak_bytes for cost in own) / 1e6:.0f}",
        ]
        for name, path, own in (("Ransack", archive, costs[:2]), ("CRAM 3.1", cram, costs[2:]))
    ]


def main() -> None:
    parser = new_parser(__doc__, passes=1)
    parser.add_argument("--bases", type=int, default=3_000_000_000, help="TMPDIR needs as many bytes, and 1 GB")
    parser.add_argument("--pairs", type=int, default=480_000, help="in the larger file (default: %(default)s)")
    arguments = parser.parse_args()

    print(describe_machine(arguments.ransack), end="\n\n")
    with tempfile.TemporaryDirectory() as work:
        fasta, bam = Path(work) / "genome.fa", Path(work) / "reads.bam"
        header, templates = generate(fasta, arguments.bases, arguments.pairs)
        output_of([SAMTOOLS, "faidx", fasta])
        rows = []
        for pairs in (len(templates) // GROWTH, len(templates)):
            write_bam(bam, header, templates[:pairs])
            rows += compare(arguments.ransack, fasta, bam, 2 * pairs, arguments.passes)
        print_table(["Format", "Reads", "MB", "Write, CPU s", "Read, CPU s", "Peak MB"], rows)


if __name__ == "__main__":
    run_program(main)
