#!/usr/bin/env python3
"""How the archive gains from threads, how much of its work is serial, and how soon a small region comes back.

All the serial stages run on the main thread, so its share of the CPU time bounds each of theirs.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import SAMTOOLS, Command, Failure, cost_of, least_costs, output_of, print_table, spell

REGION_BASES = 1000
REGIONS = 15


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


def report_threads(ransack: Path, bam: Path, archive: Path, threads: int, passes: int) -> None:
    jobs: dict[str, Command] = {
        "compress": ["compress", bam],
        "decompress to BAM": ["decompress", "-O", "bam", archive],
        "decompress -u": ["decompress", "-u", archive],
        "decompress to SAM": ["decompress", "-O", "sam", archive],
    }
    rows = []
    for name, job in jobs.items():
        commands: list[Command] = [[ransack, *job, "-q", "-o", "-", "--threads", str(n)] for n in (1, threads)]
        one, many = least_costs(commands, passes)
        serial = min(main_thread_share(commands[1]) for _ in range(passes))
        times = [f"{one.wall_seconds:.2f}", f"{many.wall_seconds:.2f}", f"{one.wall_seconds / many.wall_seconds:.2f}x"]
        rows.append([name, *times, f"{serial:.1%}", f"{many.peak_bytes / threads / 1e6:.0f}"])
    print_table(["Job", "1 thread, s", f"{threads} threads, s", "Gain", "Serial share", "Peak MB a worker"], rows)


def spread_regions(ransack: Path, archive: Path) -> list[str]:
    """Around reads that are evenly spaced through the file."""
    kept: list[bytes] = []
    step = 1
    with subprocess.Popen([ransack, "columns", "-q", "-c", "RNAME,POS", archive], stdout=subprocess.PIPE) as process:
        for number, line in enumerate(line for line in process.stdout or () if not line.startswith(b"*")):
            if number % step == 0:
                kept.append(line)
            if len(kept) == 2 * REGIONS:
                kept, step = kept[::2], 2 * step
    places = (line.decode().split() for line in kept)
    return [f"{{{name}}}:{max(1, int(position))}-{int(position) + REGION_BASES - 1}" for name, position in places]


def report_regions(ransack: Path, archive: Path) -> None:
    regions = spread_regions(ransack, archive)
    if not regions:
        return
    ways: dict[str, Command] = {
        "ransack decompress": [ransack, "decompress", "-q", "--threads", "1", archive],
        "samtools view, hFILE plugin": [ransack, "exec", "--", SAMTOOLS, "view", f"ransack:{archive}"],
    }
    if subprocess.run([*ways["samtools view, hFILE plugin"], regions[0]], capture_output=True).returncode != 0:
        print("The file is not sorted, so regions are not timed.\n")
        return
    rows = []
    for name, command in ways.items():
        times = [min(cost_of([*command, region]).wall_seconds for _ in range(2)) for region in regions]
        rows.append([name, *(f"{1000 * seconds:.0f}" for seconds in (statistics.median(times), max(times)))])
    print_table([f"{len(regions)} regions of 1 kb", "Median ms", "Slowest ms"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "bam", metavar="BAM", type=Path, help="a few hundred MB uncompressed, so that it has many slices"
    )
    parser.add_argument("--ransack", type=Path, default=Path("build/bin/ransack"))
    parser.add_argument("--threads", type=int, default=max(2, len(os.sched_getaffinity(0))))
    parser.add_argument("--passes", type=int, default=3, help="the least time of this many (default: %(default)s)")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as work:
        archive = Path(work) / "archive.rsk"
        output_of([arguments.ransack, "compress", "-o", archive, arguments.bam])
        output_of([arguments.ransack, "verify", archive, arguments.bam])
        report_threads(arguments.ransack, arguments.bam, archive, arguments.threads, arguments.passes)
        report_regions(arguments.ransack, archive)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"scaling.py: {failure}")
