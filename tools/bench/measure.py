"""Runs commands and measures them."""

import hashlib
import os
import platform
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

Command = list[str | Path]

SAMTOOLS = os.environ.get("SAMTOOLS", "samtools")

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
    runs = [[cost_of(command) for command in commands] for _ in range(passes)]
    return [
        Cost(min(c.cpu_seconds for c in costs), min(c.wall_seconds for c in costs), max(c.peak_bytes for c in costs))
        for costs in zip(*runs, strict=True)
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


def describe_machine(ransack: Path) -> str:
    models = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    cpu = models[0].partition(":")[2].strip() if models else platform.machine()
    programs: list[str | Path] = [ransack, SAMTOOLS]
    versions = [output_of([program, "--version"]).decode(errors="replace").splitlines()[0] for program in programs]
    return "; ".join([cpu, *versions])


def print_table(heads: list[str], rows: list[list[str]]) -> None:
    """As Markdown, with the first column to the left and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    for row in (heads, rule, *rows):
        cells = [row[0].ljust(widths[0]), *(cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True))]
        print("| " + " | ".join(cells) + " |")
    print(flush=True)
