#!/usr/bin/env python3
"""What --keep-checksum costs, and what each level of BAM output buys. One thread, CPU time."""

import argparse
import filecmp
import sys
import tempfile
from pathlib import Path

from measure import Command, Failure, least_costs, output_of, print_table


def report(ransack: Path, work: Path, heads: list[str], jobs: dict[str, Command], passes: int) -> list[Path]:
    """Each job beside the first. Returns their outputs."""
    outputs = [work / f"{heads[0]}-{number}" for number in range(len(jobs))]
    commands: list[Command] = [
        [ransack, *job, "-q", "-f", "--threads", "1", "-o", output]
        for job, output in zip(jobs.values(), outputs, strict=True)
    ]
    seconds = [cost.cpu_seconds for cost in least_costs(commands, passes)]
    sizes = [output.stat().st_size for output in outputs]
    rows = [
        [name, f"{time:.2f}", f"{time / seconds[0]:.2f}x", f"{size:,}", f"{size / sizes[0] - 1:+.2%}"]
        for name, time, size in zip(jobs, seconds, sizes, strict=True)
    ]
    print_table(heads, rows)
    return outputs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bam", metavar="BAM", type=Path)
    parser.add_argument("--ransack", type=Path, default=Path("build/bin/ransack"))
    parser.add_argument("--passes", type=int, default=3, help="the least time of this many (default: %(default)s)")
    arguments = parser.parse_args()
    ransack, bam = arguments.ransack, arguments.bam.resolve()
    heads = ["CPU s", "Time", "Bytes", "Size"]

    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        writing: dict[str, Command] = {"plain": ["compress", bam]}
        try:
            output_of([ransack, "compress", "--keep-checksum", "-o", work / "trial.rsk", bam])
            writing["--keep-checksum"] = ["compress", "--keep-checksum", bam]
            print(output_of([ransack, "info", work / "trial.rsk"]).decode().splitlines()[1] + "\n")
        except Failure as refusal:
            if "cannot be reproduced" not in str(refusal):
                raise
            print("The file cannot be reproduced, so --keep-checksum is not timed.\n")
        plain, *kept = report(ransack, work, ["compress", *heads], writing, arguments.passes)

        reading: dict[str, Command] = {f"-l {level}": ["decompress", "-l", level, plain] for level in "610"}
        if kept:
            reading["the original file"] = ["decompress", "-O", "bam", kept[0]]
        restored = report(ransack, work, ["decompress", *heads], reading, arguments.passes)
        if kept and not filecmp.cmp(restored[-1], bam, shallow=False):
            raise Failure(f"{bam} did not come back as the same file")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"restoring.py: {failure}")
