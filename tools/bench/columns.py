#!/usr/bin/env python3
"""Runs the codec benchmark on columns of real files, and sums it up. HTSCODECS names the peer's library.

The columns are each file's qualities, and the first file's bases and names.
"""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from measure import Command, Failure, existing, new_parser, output_of, print_table, run_program

COLUMN_BYTES = 3_000_000
BLOCK_BYTES = {"1.5 MB": 1_500_000, "16 kB": 16_000}
OURS, PEER = ", ransack", ", htscodecs"


@dataclass(frozen=True)
class Cell:
    bytes: int
    bits: float  # a byte
    speeds: tuple[float, float]  # encoding and decoding, in MB/s


# By the column's number and the codec.
Cells = dict[tuple[int, str], Cell]


def cut_column(ransack: Path, bam: Path, column: str, out: Path) -> None:
    """Only names keep their newlines."""
    data = bytearray()
    with subprocess.Popen([ransack, "columns", "-q", "-c", column, bam], stdout=subprocess.PIPE) as process:
        for line in process.stdout or ():
            data += line if column == "QNAME" else line[:-1]
            if len(data) >= COLUMN_BYTES:
                process.terminate()
                break
    if not data or (process.returncode != 0 and len(data) < COLUMN_BYTES):
        raise Failure(f"cannot take {column} from {bam}")
    out.write_bytes(data[:COLUMN_BYTES])


def measure_cells(program: Command, files: list[Path], block_bytes: int, pattern: str) -> tuple[str, Cells]:
    """The kernel's name, and the rows of the program's tables."""
    text = output_of([*program, f"--benchmark_filter={pattern}", f"--block_bytes={block_bytes}", *files]).decode()
    rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines())
    cells = {
        (int(row[0]), row[1]): Cell(int(row[2]), float(row[3]), (float(row[4]), float(row[5])))
        for row in rows
        if row and row[0].isdigit()
    }
    return text.split()[1].rstrip(","), cells


def pairs_of(cells: Cells) -> dict[tuple[int, str], tuple[Cell, Cell]]:
    formats = [(column, codec.removesuffix(OURS)) for column, codec in cells if codec.endswith(OURS)]
    return {(column, name): (cells[column, name + OURS], cells[column, name + PEER]) for column, name in formats}


def summary(cells: Cells, labels: list[str]) -> list[str]:
    pairs = pairs_of(cells)
    encode, decode = (
        {f"{job} {labels[column]}, {name}": a.speeds[way] / b.speeds[way] for (column, name), (a, b) in pairs.items()}
        for way, job in enumerate(("encoding", "decoding"))
    )
    slowest, ratio = min((encode | decode).items(), key=lambda cell: cell[1])
    means = (f"{geometric_mean(gains.values()):.2f}x" for gains in (encode, decode))
    return [*means, f"{max(a.bytes / b.bytes for a, b in pairs.values()):.4f}", f"{ratio:.2f}x, {slowest}"]


def report_formats(program: Path, kernels: list[str], files: list[Path], labels: list[str]) -> None:
    rows, runs = [], []
    launchers: list[Command] = [[]]
    launchers += (["env", f"RANSACK_KERNEL={kernel}"] for kernel in kernels)
    for launcher in launchers:
        for block, block_bytes in BLOCK_BYTES.items():
            kernel, cells = measure_cells([*launcher, program], files, block_bytes, f"({OURS}|{PEER})/")
            rows.append([kernel, block, *summary(cells, labels)])
            runs.append(cells)
    print_table(["Kernel", "Block", "Encode", "Decode", "Largest size", "Slowest cell"], rows, labels=2)
    rows = [
        [name, *(f"{cell.speeds[way]:,.0f}" for way in (0, 1) for cell in pair)]
        for (column, name), pair in pairs_of(runs[0]).items()
        if column == 0
    ]
    print_table([f"{labels[0]}, MB/s", "Encode", "htscodecs", "Decode", "htscodecs"], rows)


def report_coders(program: Path, files: list[Path], labels: list[str]) -> None:
    _, cells = measure_cells([program], files, BLOCK_BYTES["1.5 MB"], f"-({OURS}|{PEER})/")
    numbers = [int(file.name) for file in files]
    rows = [
        [coder, *(f"{cells[number, coder].bits:.3f}" for number in numbers), *(f"{it:,.0f}" for it in cell.speeds)]
        for (column, coder), cell in cells.items()
        if column == 0
    ]
    print_table(["Coder", *(labels[number] for number in numbers), "Encode MB/s", "Decode MB/s"], rows)


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("bams", metavar="BAM", type=existing, nargs="+")
    parser.add_argument("--codecs", type=existing, default="build/bench/codecs")
    parser.add_argument("--kernel", action="append", default=[], help="also time this one, such as avx2")
    arguments = parser.parse_args()

    columns = [*((bam, "QUAL") for bam in arguments.bams), (arguments.bams[0], "SEQ"), (arguments.bams[0], "QNAME")]
    labels = [f"{bam.stem} {column}" for bam, column in columns]
    with tempfile.TemporaryDirectory() as work:
        files = [Path(work, str(number)) for number in range(len(columns))]
        for (bam, column), file in zip(columns, files, strict=True):
            cut_column(arguments.ransack, bam, column, file)
        report_formats(arguments.codecs, arguments.kernel, files, labels)
        report_coders(arguments.codecs, [*files[:2], files[-1]], labels)


if __name__ == "__main__":
    run_program(main)
