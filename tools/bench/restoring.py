#!/usr/bin/env python3
"""What --keep-checksum costs, and what each level of BAM output buys. One thread, CPU time."""

import filecmp
import tempfile
from pathlib import Path

from measure import (
    Command,
    Failure,
    existing,
    keeps_checksum,
    least_costs,
    new_parser,
    output_of,
    print_table,
    run_program,
)

KEEP, ORIGINAL = "`compress --keep-checksum`", "`decompress` to the original file"


def measure_file(ransack: Path, bam: Path, work: Path, passes: int) -> dict[str, list[str]]:
    """For each job, its seconds and the bytes that it wrote."""
    plain, kept = work / "plain.rsk", work / "kept.rsk"
    output_of([ransack, "compress", "-o", plain, bam])
    jobs: dict[str, Command] = {
        "`compress`": ["compress", bam],
        KEEP: ["compress", "--keep-checksum", bam],
        ORIGINAL: ["decompress", "-O", "bam", kept],
        "`decompress -l 6`, the default": ["decompress", "-l", "6", plain],
        "`decompress -l 1`": ["decompress", "-l", "1", plain],
        "`decompress -u`": ["decompress", "-u", plain],
    }
    cells = {name: ["refused", ""] for name in jobs}
    if not keeps_checksum(ransack, bam, kept):
        del jobs[KEEP], jobs[ORIGINAL]
    outputs = {name: work / str(number) for number, name in enumerate(jobs)}
    commands: list[Command] = [[ransack, *jobs[name], "-qf", "--threads", "1", "-o", outputs[name]] for name in jobs]
    for name, cost in zip(jobs, least_costs(commands, passes), strict=True):
        cells[name] = [f"{cost.cpu_seconds:.2f}", f"{outputs[name].stat().st_size:,}"]
    if ORIGINAL in jobs and not filecmp.cmp(outputs[ORIGINAL], bam, shallow=False):
        raise Failure(f"{bam} did not come back as the same file")
    return cells


def main() -> None:
    parser = new_parser(__doc__, passes=3)
    parser.add_argument("bams", metavar="BAM", type=existing, nargs="+")
    arguments = parser.parse_args()
    files = []
    for bam in arguments.bams:
        with tempfile.TemporaryDirectory() as work:
            files.append(measure_file(arguments.ransack, bam, Path(work), arguments.passes))
    heads = ["Job", *(head for bam in arguments.bams for head in (f"{bam.stem}, CPU s", "Bytes"))]
    print_table(heads, [[job, *(cell for file in files for cell in file[job])] for job in files[0]])


if __name__ == "__main__":
    run_program(main)
