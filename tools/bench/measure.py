"""Runs commands and measures them."""

import argparse
import hashlib
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

Command = list[str | Path]

SAMTOOLS = os.environ.get("SAMTOOLS", "samtools")
VIEW: Command = [SAMTOOLS, "view", "--no-PG"]

# A command is not run again once it has taken this long in all.
ENOUGH_SECONDS = 4

# htslib must neither look references up nor load its network back ends.
os.environ.update(REF_PATH="/nonexistent", REF_CACHE="/nonexistent", HTS_PATH="/nonexistent")


class Failure(Exception):
    """A command failed, or a round trip did not hold."""


@dataclass(frozen=True)
class Cost:
    cpu_seconds: float
    wall_seconds: float
    peak_bytes: int


def spell(command: Command) -> str:
    return " ".join(map(str, command))


def output_of(command: Command, timeout: float | None = None) -> bytes:
    done = subprocess.run(command, capture_output=True, timeout=timeout, check=False)
    if done.returncode != 0:
        raise Failure(f"{spell(command)} exited {done.returncode}: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def cost_of(command: Command) -> Cost:
    """GNU time reports the peak: a child of ours would start from this process's own."""
    with tempfile.NamedTemporaryFile("r") as report, tempfile.TemporaryFile("w+", errors="replace") as messages:
        timed: Command = ["time", "--format=%M", f"--output={report.name}", *command]
        start = time.perf_counter()
        process = subprocess.Popen(timed, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            messages.seek(0)
            raise Failure(f"{spell(command)} exited {process.returncode}: {messages.read().strip()}")
        return Cost(usage.ru_utime + usage.ru_stime, wall, 1024 * int(report.read()))


def least_costs(commands: list[Command], passes: int) -> list[Cost]:
    """Each pass runs every command, so that a slow spell of the machine falls on all alike."""
    runs: list[list[Cost]] = [[] for _ in commands]
    for _ in range(passes):
        for command, costs in zip(commands, runs, strict=True):
            if sum(cost.cpu_seconds for cost in costs) < ENOUGH_SECONDS:
                costs.append(cost_of(command))
    return [
        Cost(min(c.cpu_seconds for c in costs), min(c.wall_seconds for c in costs), max(c.peak_bytes for c in costs))
        for costs in runs
    ]


def digest_of(*pipeline: Command) -> str:
    """Of what the last command prints."""
    processes: list[subprocess.Popen[bytes]] = []
    for command in pipeline:
        source = processes[-1].stdout if processes else None
        processes.append(subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE))
        if source is not None:
            source.close()
    digest = hashlib.sha256()
    output = processes[-1].stdout
    assert output is not None
    while piece := output.read(1 << 20):
        digest.update(piece)
    for command, process in zip(pipeline, processes, strict=True):
        if process.wait() != 0:
            raise Failure(f"{spell(command)} exited {process.returncode}")
    return digest.hexdigest()


def bytes_digest(read: Command) -> str:
    """Of a BAM file's uncompressed bytes, however it was deflated."""
    return digest_of(read, ["gzip", "-dc"])


def cram_reference(bam: Path, work: Path) -> str:
    """CRAM's best option without a FASTA. Embedding one can take minutes on a sparse file, and is then given up."""
    plain, embedded = work / "plain.cram", work / "embedded.cram"
    seconds = cost_of([*VIEW, "-O", "cram,no_ref", "-o", plain, bam]).wall_seconds
    try:
        output_of([*VIEW, "-O", "cram,embed_ref=2", "-o", embedded, bam], timeout=2 + 4 * seconds)
        smaller = embedded.stat().st_size < plain.stat().st_size
    except (Failure, subprocess.TimeoutExpired):
        smaller = False
    plain.unlink()
    embedded.unlink(missing_ok=True)
    return "embed_ref=2" if smaller else "no_ref"


def keeps_checksum(ransack: Path, bam: Path, archive: Path) -> bool:
    """Writes the archive with --keep-checksum, unless the file is one that cannot be reproduced."""
    try:
        output_of([ransack, "compress", "-f", "--keep-checksum", "-o", archive, bam])
    except Failure as refusal:
        if "cannot be reproduced" not in str(refusal):
            raise
        return False
    return True


def describe_machine(ransack: Path) -> str:
    models = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    cpu = models[0].partition(":")[2].strip() if models else platform.machine()
    programs: list[str | Path] = [ransack, SAMTOOLS]
    versions = [output_of([program, "--version"]).decode(errors="replace").splitlines()[0] for program in programs]
    return "; ".join([f"{cpu}, {len(os.sched_getaffinity(0))} CPUs", *versions])


def print_table(heads: list[str], rows: list[list[str]], labels: int = 1) -> None:
    """As Markdown, with the first `labels` columns to the left and the rest to the right."""

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(" ".join(cell.replace("|", "\\|").split()) for cell in cells) + " |"

    rule = "|" + "---|" * labels + "--:|" * (len(heads) - labels)
    print(line(heads), rule, *map(line, rows), "", sep="\n", flush=True)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def existing(text: str) -> Path:
    """Absolute, so that no command takes it for an option or a URL."""
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a file")
    return Path(text).absolute()


def new_parser(description: str | None, passes: int = 0) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--ransack", type=existing, default="build/bin/ransack")
    if passes:
        parser.add_argument("--passes", type=positive, default=passes, help=f"the least of this many runs ({passes})")
    return parser


def run_program(main: Callable[[], None]) -> None:
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"{Path(sys.argv[0]).name}: {failure}")
