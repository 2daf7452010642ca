#!/usr/bin/env python3
"""Size, CPU time and peak memory of the archive beside BAM and CRAM, on one thread, with every round trip checked.

Each format is written from uncompressed BAM and read back to it, and speeds count that file's bytes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

from measure import (
    SAMTOOLS,
    Command,
    Failure,
    cost_of,
    describe_machine,
    digest_of,
    least_costs,
    output_of,
    print_table,
)

VIEW: Command = [SAMTOOLS, "view", "--no-PG"]

# What the codec plugin does to glibc's allocator. A row with this alone shows how much of its gain is the codecs'.
TUNED_MALLOC: Command = ["env", f"MALLOC_MMAP_THRESHOLD_={31 << 20}", f"MALLOC_TRIM_THRESHOLD_={62 << 20}"]


@dataclass(frozen=True)
class Format:
    name: str
    file: Path
    write: Command
    read: Command  # to uncompressed BAM on standard output
    exact: bool  # must give back the same bytes, and not just the same reads


@dataclass(frozen=True)
class Result:
    file: str
    format: str
    raw_bytes: int
    bytes: int
    write_seconds: float
    read_seconds: float
    write_peak_bytes: int
    read_peak_bytes: int
    same_bytes: bool


def cram_reference(raw: Path, work: Path, fasta: Path | None) -> str:
    """CRAM's best option. Embedding a reference can take minutes on a sparse file, and is then given up."""
    if fasta:
        return f"reference={fasta}"
    plain, embedded = work / "plain.cram", work / "embedded.cram"
    seconds = cost_of([*VIEW, "-O", "cram,no_ref", "-o", plain, raw]).wall_seconds
    try:
        output_of([*VIEW, "-O", "cram,embed_ref=2", "-o", embedded, raw], timeout=2 + 4 * seconds)
        smaller = embedded.stat().st_size < plain.stat().st_size
    except (Failure, subprocess.TimeoutExpired):
        smaller = False
    plain.unlink()
    embedded.unlink(missing_ok=True)
    return "embed_ref=2" if smaller else "no_ref"


def formats(ransack: Path, raw: Path, work: Path, reference: str) -> list[Format]:
    def through_samtools(name: str, options: str, launcher: Command) -> Format:
        file, cram = work / name, options.startswith("cram")
        hint = ["--input-fmt-option", reference] if cram and reference.startswith("reference") else []
        write = [*launcher, *VIEW, "-O", f"{options},{reference}" if cram else options, "-o", file, raw]
        return Format(name, file, write, [*launcher, *VIEW, *hint, "-u", file], exact=not cram)

    archive = work / "archive.rsk"
    return [
        through_samtools("BAM", "bam", []),
        through_samtools("CRAM 3.0", "cram,version=3.0", []),
        through_samtools("CRAM 3.1", "cram,version=3.1", []),
        through_samtools("CRAM 3.1, tuned malloc", "cram,version=3.1", TUNED_MALLOC),
        through_samtools("CRAM 3.1, codec plugin", "cram,version=3.1", [ransack, "exec", "--"]),
        through_samtools("CRAM 3.1 archive", "cram,version=3.1,archive", []),
        Format(
            "Ransack",
            archive,
            [ransack, "compress", "-qf", "--threads", "1", "-o", archive, raw],
            [ransack, "decompress", "-q", "--threads", "1", "-u", "-o", "-", archive],
            exact=True,
        ),
    ]


def bytes_digest(read: Command) -> str:
    return digest_of(read, ["gzip", "-dc"])


def reads_digest(read: Command) -> str:
    """Of what CRAM keeps of every read: name, place, bases and qualities."""
    return digest_of(read, [*VIEW, "-"], ["cut", "-f1,3,4,10,11"])


def benchmark(bam: Path, arguments: argparse.Namespace, work: Path) -> list[Result]:
    raw = work / "raw.bam"
    output_of([*VIEW, "-u", "-o", raw, bam])
    reference = cram_reference(raw, work, arguments.reference)
    print(f"{bam.name}: {raw.stat().st_size / 1e6:.1f} MB uncompressed; CRAM with {reference}\n", flush=True)
    contenders = formats(arguments.ransack, raw, work, reference)
    costs = least_costs([command for it in contenders for command in (it.write, it.read)], arguments.passes)

    original_bytes, original_reads = bytes_digest(["cat", raw]), reads_digest(["cat", raw])
    results = []
    for it, write, read in zip(contenders, costs[0::2], costs[1::2], strict=True):
        same_bytes = bytes_digest(it.read) == original_bytes
        if not same_bytes and (it.exact or reads_digest(it.read) != original_reads):
            raise Failure(f"{bam.name} did not come back from {it.name}")
        sizes = (raw.stat().st_size, it.file.stat().st_size)
        times = (write.cpu_seconds, read.cpu_seconds)
        results.append(Result(bam.name, it.name, *sizes, *times, write.peak_bytes, read.peak_bytes, same_bytes))
    return results


def report(results: list[Result]) -> None:
    heads = ["Format", "Bytes", "Of BAM", "Write MB/s", "Read MB/s", "Write peak MB", "Read peak MB", "Gives back"]
    rows = [
        [
            it.format,
            f"{it.bytes:,}",
            f"{it.bytes / results[0].bytes:.1%}",
            *(f"{it.raw_bytes / 1e6 / seconds:.0f}" for seconds in (it.write_seconds, it.read_seconds)),
            *(f"{peak / 1e6:.0f}" for peak in (it.write_peak_bytes, it.read_peak_bytes)),
            "same bytes" if it.same_bytes else "same reads",
        ]
        for it in results
    ]
    print_table(heads, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bams", metavar="BAM", type=Path, nargs="+")
    parser.add_argument("--ransack", type=Path, default=Path("build/bin/ransack"))
    parser.add_argument("--reference", type=Path, help="a FASTA file for CRAM, whose size is not counted")
    parser.add_argument("--passes", type=int, default=3, help="the least time of this many (default: %(default)s)")
    parser.add_argument("--json", type=Path, help="also write the results here, for chart.py")
    arguments = parser.parse_args()

    machine = describe_machine(arguments.ransack)
    print(machine + "\n")
    results = []
    for bam in arguments.bams:
        with tempfile.TemporaryDirectory() as work:
            found = benchmark(bam, arguments, Path(work))
        report(found)
        results += found
    if arguments.json:
        arguments.json.write_text(json.dumps({"machine": machine, "results": list(map(asdict, results))}, indent=1))


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"formats.py: {failure}")
