#!/usr/bin/env python3
"""How the archive gains from threads, how much of its work is serial, and how much memory a worker takes.

All the serial stages run on the main thread, so its share of the CPU time bounds each of theirs.
"""

import os
import subprocess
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
    positive,
    print_table,
    run_program,
    spell,
)


def main_thread_share(command: Command) -> float:
    """A process that has ended keeps its main thread's own time until it is reaped."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    nanoseconds = int(Path(f"/proc/{process.pid}/task/{process.pid}/schedstat").read_text().split()[0])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise Failure(f"{spell(command)} exited {process.returncode}")
    return nanoseconds / 1e9 / float(usage.ru_utime + usage.ru_stime)


def jobs_for(ransack: Path, bam: Path, work: Path) -> dict[str, Command]:
    archive, kept = work / "archive.rsk", work / "kept.rsk"
    output_of([ransack, "compress", "-o", archive, bam])
    output_of([ransack, "verify", archive, bam])
    output_of([ransack, "decompress", "-u", "-o", work / "raw.bam", archive])
    jobs: dict[str, Command] = {
        "compress a BAM": ["compress", bam],
        "compress an uncompressed BAM": ["compress", work / "raw.bam"],
        "decompress to BAM": ["decompress", "-O", "bam", archive],
        "decompress -l 1": ["decompress", "-O", "bam", "-l", "1", archive],
        "decompress -u": ["decompress", "-u", archive],
        "decompress to SAM": ["decompress", "-O", "sam", archive],
        "decompress to CRAM": ["decompress", "-O", "cram", archive],
    }
    if keeps_checksum(ransack, bam, kept):
        jobs["decompress to the original file"] = ["decompress", "-O", "bam", kept]
    return jobs


def report(ransack: Path, jobs: dict[str, Command], threads: int, passes: int) -> None:
    rows = []
    for name, job in jobs.items():
        commands: list[Command] = [[ransack, *job, "-q", "-o", "-", "--threads", str(n)] for n in (1, threads)]
        one, many = least_costs(commands, passes)
        times = [f"{one.wall_seconds:.2f}", f"{many.wall_seconds:.2f}", f"{one.wall_seconds / many.wall_seconds:.2f}x"]
        peaks = [f"{one.peak_bytes / 1e6:.0f}", f"{many.peak_bytes / threads / 1e6:.0f}"]
        rows.append([name, *times, f"{main_thread_share(commands[1]):.1%}", *peaks])
    heads = ["Job", "1 thread, s", f"{threads} threads, s", "Gain", "Serial share"]
    print_table([*heads, "Peak MB, 1 thread", f"Peak MB a worker, {threads} threads"], rows)


def main() -> None:
    parser = new_parser(__doc__, passes=9)
    parser.add_argument("bam", metavar="BAM", type=existing, help="a few hundred MB uncompressed, for many slices")
    parser.add_argument("--threads", type=positive, default=2, help="beside one (default: %(default)s)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        jobs = jobs_for(arguments.ransack, arguments.bam, Path(work))
        report(arguments.ransack, jobs, arguments.threads, arguments.passes)


if __name__ == "__main__":
    run_program(main)
