#!/usr/bin/env python3
"""Wall time of samtools on an archive, by each way in, beside the same data as BAM and as CRAM.

Every run has a new mount or server, so that nothing is decoded or cached beforehand; starting it is not timed.
Then the plugin at scale: with an index as large as a deep genome's, and with a cohort open at once.
"""

import argparse
import contextlib
import hashlib
import json
import os
import random
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import (
    ENOUGH_SECONDS,
    SAMTOOLS,
    VIEW,
    Command,
    Failure,
    cost_of,
    cram_reference,
    existing,
    least_costs,
    new_parser,
    output_of,
    positive,
    print_table,
    run_program,
    spell,
)

BCFTOOLS = os.environ.get("BCFTOOLS", "bcftools")

REGION_BASES = 1000
MANY_REGIONS = 100
SINGLE_REGIONS = 15
OPEN_FILES = (2, 22)

# More than an open archive keeps slices for, so that a cohort's memory comes to its peak.
COHORT_REGIONS = 5
COHORT_REGION_BASES = 20


@dataclass(frozen=True)
class Access:
    host: Command
    name: str | Path


@dataclass(frozen=True)
class Run:
    wall_seconds: float
    cpu_seconds: float  # with the mount's or the server's
    digest: bytes  # of what it printed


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


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_once(way: Way, before: list[str], after: list[str]) -> Run:
    """In an empty folder, since htslib saves a URL's index where it runs."""
    cpu = cpu_of_children()
    with way() as access, tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        command: Command = [*access.host, *before, access.name, *after]
        start = time.perf_counter()
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, cwd=folder, check=False)
        seconds = time.perf_counter() - start
        output.seek(0)
        digest = hashlib.sha256(output.read()).digest()
    if done.returncode != 0:
        raise Failure(f"{spell(command)} exited {done.returncode}: {done.stderr.decode(errors='replace').strip()}")
    return Run(seconds, cpu_of_children() - cpu, digest)


def least_runs(ways: dict[str, Way], before: list[str], after: list[str], passes: int) -> list[Run]:
    """CRAM reorders tags, so only our ways must print just what the BAM does."""
    runs: dict[str, list[Run]] = {name: [] for name in ways}
    for _ in range(passes):
        for name, way in ways.items():
            if sum(run.cpu_seconds for run in runs[name]) < ENOUGH_SECONDS:
                runs[name].append(run_once(way, before, after))
                if not name.startswith("CRAM") and runs[name][-1].digest != runs["BAM"][0].digest:
                    raise Failure(f"{name}: samtools {before[0]} does not print what it does for the BAM")
    return [
        Run(min(run.wall_seconds for run in own), min(run.cpu_seconds for run in own), own[0].digest)
        for own in runs.values()
    ]


def prepare(ransack: Path, source: Path, archive: Path) -> dict[str, Way]:
    bam, cram = archive.with_name("real.bam"), archive.with_name("real.cram")
    for file, options in ((bam, "bam"), (cram, f"cram,version=3.1,{cram_reference(source, archive.parent)}")):
        output_of([*VIEW, "-@", "2", "-O", options, "-o", file, source])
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
            run_once(way, ["view", "-H"], [])
        except Unavailable:
            print(f"{name}: not available here.\n")
            del ways[name]
    return ways


def facts_of(ransack: Path, archive: Path) -> Any:
    return json.loads(output_of([ransack, "info", "--json", archive]))


def spread_regions(ransack: Path, archive: Path) -> list[str]:
    """At reads that are evenly spaced through the file."""
    kept: list[bytes] = []
    step = 1
    with subprocess.Popen([ransack, "columns", "-q", "-c", "RNAME,POS", archive], stdout=subprocess.PIPE) as process:
        for number, line in enumerate(line for line in process.stdout or () if not line.startswith(b"*")):
            if number % step == 0:
                kept.append(line)
            if len(kept) == 20 * MANY_REGIONS:
                kept, step = kept[::2], 2 * step
    places = (line.decode().split() for line in kept)
    regions = [f"{{{name}}}:{max(1, int(position))}-{int(position) + REGION_BASES - 1}" for name, position in places]
    return evenly(regions, MANY_REGIONS)


def evenly(regions: list[str], most: int) -> list[str]:
    count = min(most, len(regions))
    return [regions[(2 * number + 1) * len(regions) // (2 * count)] for number in range(count)]


def open_file_megabytes(name: str, way: Way, region: str) -> str:
    """What one more file adds to a pileup. Through the mount or the server, it is a BAM file to the client."""
    if name in ("Mount", "Server"):
        return ""
    with way() as access:
        few, many = (cost_of([*access.host, "mpileup", "-r", region, *[access.name] * n]) for n in OPEN_FILES)
    return f"{(many.peak_bytes - few.peak_bytes) / (OPEN_FILES[1] - OPEN_FILES[0]) / 1e6:.1f}"


def report_ways(ransack: Path, source: Path, archive: Path, regions: list[str], passes: int) -> None:
    ways = prepare(ransack, source, archive)

    def wall(before: list[str], after: list[str]) -> list[float]:
        return [run.wall_seconds for run in least_runs(ways, before, after, passes)]

    def row(label: str, seconds: list[float], peer: int) -> list[str]:
        digits = 1 if min(seconds) < 0.05 else 0
        ratios = [f" ({it / seconds[peer]:.2f})" if number != peer else "" for number, it in enumerate(seconds)]
        cells = [f"{1000 * it:,.{digits}f}{ratio}" for it, ratio in zip(seconds, ratios, strict=True)]
        return [f"{label}, ms (/ {list(ways)[peer]})", *cells]

    scans = least_runs(ways, ["view", "-u", "-o", os.devnull], [], passes)
    singles = [wall(["view"], [region]) for region in evenly(regions, SINGLE_REGIONS)]
    shuffled = random.Random(1).sample(regions, len(regions))
    rows = [
        row("`view -u`", [run.wall_seconds for run in scans], 0),
        row("The same, CPU time", [run.cpu_seconds for run in scans], 0),
        row("`flagstat`", wall(["flagstat"], []), 0),
        row("`depth`", wall(["depth"], []), 0),
        row("A region of 1 kb", [statistics.median(times) for times in zip(*singles, strict=True)], 1),
        row(f"{len(regions)} regions", wall(["view"], shuffled), 1),
        ["An open file, MB", *(open_file_megabytes(name, way, regions[0]) for name, way in ways.items())],
    ]
    print_table(["samtools", *ways], rows)


def report_large_index(ransack: Path, archive: Path, regions: list[str], pages: int, passes: int) -> None:
    """Tiny pages give a small file as many as a deep genome has. A page holds at least one record."""
    paged = archive.with_name("paged.rsk")
    page_bytes = max(1, facts_of(ransack, archive)["raw_bytes"] // pages)
    output_of([ransack, "compress", "--page-size", str(min(page_bytes, 16 << 20)), "-o", paged, archive])
    rows = []
    for file in (archive, paged):
        row = [f"{facts_of(ransack, file)['pages']:,}"]
        queries: list[Command] = [
            [ransack, "exec", "--", SAMTOOLS, "view", f"ransack:{file}"],
            [ransack, "decompress", "-q", "--threads", "1", file],
        ]
        for query in queries:
            costs = least_costs([[*query, region] for region in evenly(regions, SINGLE_REGIONS)], passes)
            seconds = statistics.median(cost.wall_seconds for cost in costs)
            row += [f"{1000 * seconds:.1f}", f"{max(cost.peak_bytes for cost in costs) / 1e6:.1f}"]
        rows.append(row)
    print_table(["Pages", "A region by the plugin, ms", "Peak MB", "By `ransack decompress`, ms", "Peak MB"], rows)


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
    chosen = evenly(plain, COHORT_REGIONS)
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
    ransack, archive = arguments.ransack, work / "archive.rsk"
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
    parser = new_parser(__doc__, passes=5)
    parser.add_argument("bam", metavar="BAM", type=existing, help="sorted and deep, and a few hundred MB uncompressed")
    parser.add_argument("--pages", type=positive, default=200_000, help="at least this many (default: %(default)s)")
    parser.add_argument("--archives", type=positive, default=500, help="in the cohort (default: %(default)s)")
    parser.add_argument("--only", choices=["ways", "index", "cohort"], help="make one table")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        report(arguments, Path(work))


if __name__ == "__main__":
    run_program(main)
