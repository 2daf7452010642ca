#!/usr/bin/env python3
"""Wall time of samtools on an archive, by each way in, beside the same data as BAM and as CRAM.

Every run has a new mount or server, so that nothing is decoded or cached beforehand; starting it is not timed.
Then the plugin at scale: with an index as large as a deep genome's, and with a cohort open at once.
"""

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import SAMTOOLS, Command, Failure, cost_of, least_costs, output_of, print_table, spell
from scaling import spread_regions

BCFTOOLS = os.environ.get("BCFTOOLS", "bcftools")

# More than an open archive keeps slices for, so that a cohort's memory comes to its peak.
COHORT_REGIONS = 5
COHORT_REGION_BASES = 20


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


def facts_of(ransack: Path, archive: Path) -> Any:
    return json.loads(output_of([ransack, "info", "--json", archive]))


def report_ways(ransack: Path, source: Path, archive: Path, regions: list[str], passes: int) -> None:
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


def report_large_index(ransack: Path, archive: Path, regions: list[str], pages: int, passes: int) -> None:
    """Tiny pages give a small file as many as a deep genome has. A page holds at least one record."""
    paged = archive.with_name("paged.rsk")
    page_bytes = max(1, facts_of(ransack, archive)["raw_bytes"] // pages)
    output_of([ransack, "compress", "--page-size", str(min(page_bytes, 16 << 20)), "-o", paged, archive])
    rows = []
    for file in (archive, paged):
        commands: list[Command] = [[ransack, "exec", "--", SAMTOOLS, "view", f"ransack:{file}", it] for it in regions]
        costs = least_costs(commands, passes)
        count = facts_of(ransack, file)["pages"]
        seconds = statistics.median(cost.wall_seconds for cost in costs)
        rows.append([f"{count:,}", f"{1000 * seconds:.1f}", f"{max(cost.peak_bytes for cost in costs) / 1e6:.1f}"])
    print_table(["Pages", "Opening and a region, ms", "Peak MB"], rows)


def report_cohort(ransack: Path, archive: Path, regions: list[str], count: int) -> None:
    """Each name is opened on its own, so links to one archive cost what as many archives do."""
    links = [archive.with_name(f"{number}.rsk") for number in range(count)]
    for link in links:
        link.symlink_to(archive.name)
    listing = archive.with_name("cohort.txt")
    listing.write_text("".join(f"ransack:{link}\n" for link in links))

    # bcftools knows no braces, and so no name with a colon or a comma.
    places = [(name[1:-1], int(span.partition("-")[0])) for name, _, span in (it.rpartition(":") for it in regions)]
    plain = [f"{name}:{at}-{at + COHORT_REGION_BASES - 1}" for name, at in places if not set(name) & set(":,")]
    chosen = plain[:: max(1, len(plain) // COHORT_REGIONS)][:COHORT_REGIONS]
    if not chosen:
        print("bcftools cannot take the names of these references, so a cohort is not measured.\n")
        return
    merge: Command = [SAMTOOLS, "merge", "-u", "-b", listing, "-R", chosen[0], "-"]
    mpileup: Command = [BCFTOOLS, "mpileup", "--no-reference", "-Ou", "-b", listing, "-r", ",".join(chosen)]
    rows = []
    for name, job in (("samtools merge, 1 region", merge), (f"bcftools mpileup, {len(chosen)} regions", mpileup)):
        cost = cost_of([ransack, "exec", "--", *job])
        rows.append([name, f"{cost.cpu_seconds:.1f}", f"{cost.peak_bytes / 1e6:,.0f}"])
    print_table([f"{count} archives", "CPU s", "Peak MB"], rows)


def report(arguments: argparse.Namespace, work: Path) -> None:
    ransack, archive = arguments.ransack.resolve(), work / "archive.rsk"
    output_of([ransack, "compress", "-o", archive, arguments.bam])
    regions = spread_regions(ransack, archive)
    if not regions or not facts_of(ransack, archive)["sorted"]:
        print("The file is not sorted, or has no placed reads, so this is not timed.\n")
        return
    if arguments.only in (None, "ways"):
        report_ways(ransack, arguments.bam, archive, regions, arguments.passes)
    if arguments.only in (None, "index"):
        report_large_index(ransack, archive, regions, arguments.pages, arguments.passes)
    if arguments.only in (None, "cohort"):
        report_cohort(ransack, archive, regions, arguments.archives)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bam", metavar="BAM", type=Path, help="sorted and deep, and a few hundred MB uncompressed")
    parser.add_argument("--ransack", type=Path, default=Path("build/bin/ransack"))
    parser.add_argument("--passes", type=int, default=3, help="the least time of this many (default: %(default)s)")
    parser.add_argument("--pages", type=int, default=200_000, help="at least this many (default: %(default)s)")
    parser.add_argument("--archives", type=int, default=500, help="in the cohort (default: %(default)s)")
    parser.add_argument("--only", choices=["ways", "index", "cohort"], help="make one table")
    arguments = parser.parse_args()
    if min(arguments.passes, arguments.pages, arguments.archives) < 1:
        parser.error("--passes, --pages and --archives are at least 1")
    with tempfile.TemporaryDirectory() as work:
        report(arguments, Path(work))


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"access.py: {failure}")
