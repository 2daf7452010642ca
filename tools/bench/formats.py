#!/usr/bin/env python3
"""Size, CPU time and peak memory of the archive beside BAM and CRAM, on one thread, with every round trip checked.

Each format is written from uncompressed BAM and read back to it, and speeds count that file's bytes.
"""

import argparse
import json
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import geometric_mean

from measure import (
    VIEW,
    Command,
    Failure,
    bytes_digest,
    cram_reference,
    describe_machine,
    digest_of,
    existing,
    least_costs,
    new_parser,
    output_of,
    print_table,
    run_program,
)

CRAM, TUNED, PLUGIN = "CRAM 3.1", "CRAM 3.1, tuned malloc", "CRAM 3.1, codec plugin"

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

    def speeds(self) -> list[str]:
        return [f"{self.raw_bytes / 1e6 / seconds:,.0f}" for seconds in (self.write_seconds, self.read_seconds)]

    def peaks(self) -> list[str]:
        return [f"{peak / 1e6:.0f}" for peak in (self.write_peak_bytes, self.read_peak_bytes)]


# One file's, by format.
Results = dict[str, Result]


def formats(ransack: Path, raw: Path, work: Path, reference: str, kernels: list[str]) -> list[Format]:
    def through_samtools(name: str, options: str, launcher: Command) -> Format:
        file, cram = work / name, options.startswith("cram")
        hint = ["--input-fmt-option", reference] if cram and reference.startswith("reference") else []
        write = [*launcher, *VIEW, "-O", f"{options},{reference}" if cram else options, "-o", file, raw]
        return Format(name, file, write, [*launcher, *VIEW, *hint, "-u", file], exact=not cram)

    def ours(name: str, launcher: Command) -> Format:
        file = work / f"{name}.rsk"
        write: Command = [*launcher, ransack, "compress", "-qf", "--threads", "1", "-o", file, raw]
        read: Command = [*launcher, ransack, "decompress", "-q", "--threads", "1", "-u", "-o", "-", file]
        return Format(name, file, write, read, exact=True)

    return [
        through_samtools("BAM", "bam", []),
        through_samtools("CRAM 3.0", "cram,version=3.0", []),
        through_samtools(CRAM, "cram,version=3.1", []),
        through_samtools(TUNED, "cram,version=3.1", TUNED_MALLOC),
        through_samtools(PLUGIN, "cram,version=3.1", [ransack, "exec", "--"]),
        through_samtools("CRAM 3.1 archive", "cram,version=3.1,archive", []),
        ours("Ransack", []),
        *(ours(f"Ransack, {kernel}", ["env", f"RANSACK_KERNEL={kernel}"]) for kernel in kernels),
    ]


def reads_digest(read: Command) -> str:
    """Of what CRAM keeps of every read: name, place, bases and qualities."""
    return digest_of(read, [*VIEW, "-"], ["cut", "-f1,3,4,10,11"])


def benchmark(bam: Path, arguments: argparse.Namespace, work: Path) -> Results:
    raw = work / "raw.bam"
    output_of([*VIEW, "-u", "-o", raw, bam])
    reference = f"reference={arguments.reference}" if arguments.reference else cram_reference(raw, work)
    print(f"- {bam.stem}: {raw.stat().st_size / 1e6:.0f} MB uncompressed; CRAM with `{reference}`", flush=True)
    contenders = formats(arguments.ransack, raw, work, reference, arguments.kernel)
    costs = least_costs([command for it in contenders for command in (it.write, it.read)], arguments.passes)

    original_bytes, original_reads = bytes_digest(["cat", raw]), reads_digest(["cat", raw])
    results = {}
    for it, write, read in zip(contenders, costs[0::2], costs[1::2], strict=True):
        if not (bytes_digest(it.read) == original_bytes if it.exact else reads_digest(it.read) == original_reads):
            raise Failure(f"{bam.name} did not come back from {it.name}")
        sizes = (raw.stat().st_size, it.file.stat().st_size)
        times = (write.cpu_seconds, read.cpu_seconds)
        results[it.name] = Result(bam.stem, it.name, *sizes, *times, write.peak_bytes, read.peak_bytes)
    return results


def report_formats(files: list[Results]) -> None:
    rows = [
        [it.file if name == "BAM" else "", name, f"{it.bytes / 1e6:.1f}", *it.speeds(), *it.peaks()]
        for results in files
        for name, it in results.items()
        if name not in (TUNED, PLUGIN)
    ]
    print_table(["File", "Format", "MB", "Write MB/s", "Read MB/s", "Write peak MB", "Read peak MB"], rows, labels=2)


def gain_rows(files: list[Results], name: str, rivals: list[str]) -> list[list[str]]:
    """How many times as fast as each rival it writes and reads: a row a file, and then their mean."""
    rows = []
    for results in files:
        it, gains = results[name], []
        for rival in rivals:
            gains += [results[rival].write_seconds / it.write_seconds, results[rival].read_seconds / it.read_seconds]
        rows.append((it.file, gains))
    if len(files) > 1:
        rows.append(("Geometric mean", [geometric_mean(column) for column in zip(*(r[1] for r in rows), strict=True)]))
    return [[label, *(f"{gain:.2f}x" for gain in gains)] for label, gains in rows]


def gain_heads(rivals: list[str]) -> list[str]:
    return [f"{job} / {rival}" for rival in rivals for job in ("Write", "Read")]


def report_gains(files: list[Results]) -> None:
    rivals = ["BAM", CRAM, TUNED, "CRAM 3.1 archive"]
    rows = [
        ["" if number else name, *row]
        for name in files[0]
        if name.startswith("Ransack")
        for number, row in enumerate(gain_rows(files, name, rivals))
    ]
    print_table(["Speed of", "File", *gain_heads(rivals)], rows, labels=2)


def report_plugin(files: list[Results]) -> None:
    rows = gain_rows(files, PLUGIN, [CRAM, TUNED])
    added = [f"{(it[PLUGIN].write_peak_bytes - it[CRAM].write_peak_bytes) / 1e6:+.0f}" for it in files]
    heads = ["The codec plugin's speed", *gain_heads(["plain", "tuned malloc"]), "Write peak MB"]
    print_table(heads, [[*row, more] for row, more in zip(rows, [*added, ""], strict=False)])


def main() -> None:
    parser = new_parser(__doc__, passes=3)
    parser.add_argument("bams", metavar="BAM", type=existing, nargs="+")
    parser.add_argument("--reference", type=existing, help="a FASTA file for CRAM, whose size is not counted")
    parser.add_argument("--kernel", action="append", default=[], help="also time Ransack on this one, such as avx2")
    parser.add_argument("--json", type=Path, help="also write the results here, for chart.py")
    arguments = parser.parse_args()

    files = []
    for bam in arguments.bams:
        with tempfile.TemporaryDirectory() as work:
            files.append(benchmark(bam, arguments, Path(work)))
    print()
    for report in (report_formats, report_gains, report_plugin):
        report(files)
    if arguments.json:
        listed = [[asdict(it) for it in results.values()] for results in files]
        arguments.json.write_text(json.dumps({"machine": describe_machine(arguments.ransack), "files": listed}))


if __name__ == "__main__":
    run_program(main)
