#!/usr/bin/env python3
"""Runs every benchmark, and leaves NAME.md for each, report.md with them all, and size-speed.svg."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from enlarge import enlarge
from measure import Command, Failure, describe_machine, existing, new_parser, output_of, positive, run_program

HERE = Path(__file__).parent
PARTS = ["sizes", "formats", "scaling", "access", "restoring", "columns"]


def script(name: str) -> Command:
    return [sys.executable, "-B", HERE / f"{name}.py"]


def operands(part: str, arguments: argparse.Namespace, work: Path) -> Command:
    first = arguments.bams[:1]
    timed = arguments.timed or first
    kernels = [f"--kernel={kernel}" for kernel in arguments.kernel]
    if part == "sizes":
        against = [word for pair in arguments.against for word in ("--against", *pair)]
        return [*against, *(f"--cram-sizes={table}" for table in arguments.cram_sizes), *arguments.bams]
    if part == "formats":
        files = [enlarge(it, arguments.megabytes, Path(tempfile.mkdtemp(dir=work), it.name), False) for it in timed]
        return [*kernels, "--json", arguments.out / "formats.json", *files]
    if part == "restoring":
        return [*(arguments.restored or first)]
    if part == "columns":
        return [*kernels, "--codecs", arguments.ransack.parents[1] / "bench/codecs", *(arguments.coded or first)]
    large = work / "large.bam"
    return [large if large.exists() else enlarge(timed[0], 2 * arguments.megabytes, large, True)]


def run_part(part: str, arguments: argparse.Namespace, work: Path) -> str:
    start = time.monotonic()
    command: Command = [*script(part), "--ransack", arguments.ransack, *operands(part, arguments, work)]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    (arguments.out / f"{part}.md").write_bytes(done.stdout)
    if done.returncode != 0:
        raise Failure(f"{part}.py exited {done.returncode}")
    if part == "formats":
        (arguments.out / "size-speed.svg").write_bytes(output_of([*script("chart"), arguments.out / "formats.json"]))
    return f"## {part}.py, in {time.monotonic() - start:.0f} s\n\n{done.stdout.decode(errors='replace')}"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("bams", metavar="BAM", type=existing, nargs="+", help="for sizes; the first for all the rest")
    for name, use in (("timed", "speed; the first for threads and access"), ("restored", "-l"), ("coded", "codecs")):
        parser.add_argument(f"--{name}", metavar="BAM", type=existing, nargs="+", help=f"others, for {use}")
    parser.add_argument("--against", metavar=("BAM", "FASTA"), type=existing, nargs=2, action="append", default=[])
    parser.add_argument("--cram-sizes", metavar="TSV", type=existing, nargs="+", default=[], help="as for sizes.py")
    parser.add_argument("--kernel", action="append", default=[], help="also time this one, such as avx2")
    growth = "a timed file is repeated to this size, and to twice it for threads and access (default: %(default)s)"
    parser.add_argument("--megabytes", type=positive, default=100, help=growth)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument("--out", type=Path, default=Path("build/bench"))
    arguments = parser.parse_args()

    arguments.out.mkdir(parents=True, exist_ok=True)
    texts = [describe_machine(arguments.ransack) + "\n\n"]
    print(texts[0], end="", flush=True)
    with tempfile.TemporaryDirectory() as work:
        for part in arguments.only:
            texts.append(run_part(part, arguments, Path(work)))
            print(texts[-1], end="", flush=True)
    (arguments.out / "report.md").write_text("".join(texts))
    print(f"The report is {arguments.out / 'report.md'}.")


if __name__ == "__main__":
    run_program(main)
