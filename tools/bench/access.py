#!/usr/bin/env python3
"""Wall time of samtools on an archive, by each way in, beside the same data as BAM and as CRAM.

Every run has a new mount or server, so that nothing is decoded or cached beforehand; starting it is not timed.
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import SAMTOOLS, Command, Failure, output_of, print_table, spell
from scaling import spread_regions


@dataclass(frozen=True)
class Access:
    host: Command
    name: str | Path


Way = Callable[[], contextlib.AbstractContextManager[Access]]


class Unavailable(Failure):
    """This machine or this build lacks a way in."""


@contextlib.contextmanager
def running(command: Command) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def mounted(ransack: Path, archive: Path) -> Iterator[Access]:
    point = archive.with_name("point")
    point.mkdir(exist_ok=True)
    with running([ransack, "mount", "-q", archive, point]) as process:
        while not os.path.ismount(point):
            if process.poll() is not None:
                raise Unavailable
            time.sleep(0.002)
        yield Access([SAMTOOLS], point / f"{archive.stem}.bam")


@contextlib.contextmanager
def served(ransack: Path, archive: Path) -> Iterator[Access]:
    """An empty entry in HTS_PATH is htslib's own folder, which has its HTTP back end."""
    with running([ransack, "serve", archive]) as process:
        url = process.stdout.readline().strip() if process.stdout else ""
        if not url:
            raise Unavailable
        yield Access(["env", "HTS_PATH=:", "no_proxy=127.0.0.1", SAMTOOLS], f"{url}{archive.stem}.bam")


def seconds_of(way: Way, before: list[str], after: list[str]) -> tuple[float, bytes]:
    """In an empty folder, since htslib saves a URL's index where it runs."""
    with way() as access, tempfile.TemporaryDirectory() as folder:
        command: Command = [*access.host, *before, access.name, *after]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, cwd=folder, check=False)
        seconds = time.perf_counter() - start
    if done.returncode != 0:
        raise Failure(f"{spell(command)} exited {done.returncode}: {done.stderr.decode(errors='replace').strip()}")
    return seconds, done.stdout


def least_seconds(ways: dict[str, Way], before: list[str], after: list[str], passes: int) -> list[float]:
    """CRAM reorders tags, so only our ways must print just what the BAM does."""
    runs = [{name: seconds_of(way, before, after) for name, way in ways.items()} for _ in range(passes)]
    for name in ways:
        if not name.startswith("CRAM") and runs[0][name][1] != runs[0]["BAM"][1]:
            raise Failure(f"{name}: samtools {before[0]} does not print what it does for the BAM")
    return [min(run[name][0] for run in runs) for name in ways]


def prepare(ransack: Path, source: Path, archive: Path) -> dict[str, Way]:
    bam, cram = archive.with_name("real.bam"), archive.with_name("real.cram")
    for file, options in ((bam, "bam"), (cram, "cram,version=3.1,embed_ref=2")):
        output_of([SAMTOOLS, "view", "--no-PG", "-O", options, "-o", file, source])
        output_of([SAMTOOLS, "index", file])
    plugin = Access([ransack, "exec", "-q", "--", SAMTOOLS], f"ransack:{archive}")
    ways: dict[str, Way] = {
        "BAM": lambda: contextlib.nullcontext(Access([SAMTOOLS], bam)),
        "CRAM 3.1": lambda: contextlib.nullcontext(Access([SAMTOOLS], cram)),
        "Plugin": lambda: contextlib.nullcontext(plugin),
        "Mount": lambda: mounted(ransack, archive),
        "Server": lambda: served(ransack, archive),
    }
    for name, way in list(ways.items()):
        try:
            seconds_of(way, ["view", "-H"], [])
        except Unavailable:
            print(f"{name}: not available here.\n")
            del ways[name]
    return ways


def report(ransack: Path, source: Path, work: Path, passes: int) -> None:
    archive = work / "archive.rsk"
    output_of([ransack, "compress", "-o", archive, source])
    regions = spread_regions(ransack, archive)
    if not regions or b"sorted by coordinate" not in output_of([ransack, "info", archive]).splitlines()[0]:
        print("The file is not sorted, or has no placed reads, so this is not timed.\n")
        return
    ways = prepare(ransack, source, archive)
    scans = least_seconds(ways, ["view", "-u", "-o", os.devnull], [], passes)
    counts = least_seconds(ways, ["flagstat"], [], passes)
    singles = [least_seconds(ways, ["view"], [region], passes) for region in regions]
    ones = [statistics.median(times) for times in zip(*singles, strict=True)]
    rows = [
        [name, f"{1000 * scan:.0f}", f"{scan / scans[0]:.2f}", f"{1000 * count:.0f}", f"{count / counts[0]:.2f}"]
        + [f"{1000 * one:.1f}", f"{one / ones[1]:.2f}"]
        for name, scan, count, one in zip(ways, scans, counts, ones, strict=True)
    ]
    print_table(["Way in", "view -u, ms", "/ BAM", "flagstat, ms", "/ BAM", "A region of 1 kb, ms", "/ CRAM"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bam", metavar="BAM", type=Path, help="sorted and deep, and a few hundred MB uncompressed")
    parser.add_argument("--ransack", type=Path, default=Path("build/bin/ransack"))
    parser.add_argument("--passes", type=int, default=3, help="the least time of this many (default: %(default)s)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        report(arguments.ransack.resolve(), arguments.bam, Path(work), arguments.passes)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"access.py: {failure}")
