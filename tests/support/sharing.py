"""Runs `ransack mount` and `ransack serve` for the length of a test, and makes archives for them."""

import contextlib
import os
import random
import subprocess
import time

import pytest
from bam_bytes import inflate
from library import write_archive
from programs import RANSACK, samtools

# An empty entry is htslib's own folder, which has its HTTP back end.
OVER_HTTP = {"HTS_PATH": ":", "no_proxy": "127.0.0.1"}


def archive_of(bam, path, page_bytes=60_000):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_archive(path, inflate(bam.read_bytes()), page_bytes)
    return path


def damage(archive, fraction):
    data = bytearray(archive.read_bytes())
    data[int(len(data) * fraction)] ^= 1
    archive.write_bytes(data)


def make_spliced_bam(path):
    """Reads on two of three references, some spliced across many pages, some unmapped, and some unplaced."""
    rng = random.Random(1)
    lines = ["@HD\tVN:1.6\tSO:coordinate", *(f"@SQ\tSN:{name}\tLN:9000000" for name in ("a", "empty", "b"))]
    for name in "ab":
        for position in sorted(rng.choices(range(1, 2_000_000), k=4000)):
            cigar = f"10M{rng.choice((90, 5000, 700_000))}N10M" if rng.random() < 0.01 else "20M"
            flag, mapq, cigar = (4, 0, "*") if rng.random() < 0.03 else (0, 9, cigar)
            lines.append(f"r{len(lines)}\t{flag}\t{name}\t{position}\t{mapq}\t{cigar}\t*\t0\t0\t{'ACGT' * 5}\t*")
    lines += [f"u{number}\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII" for number in range(300)]
    samtools("view", "--no-PG", "-b", "-o", path, "-", input="\n".join(lines).encode() + b"\n")
    samtools("index", path)
    return path


def regions_of(bam, count):
    """Random ranges, and single bases at the very ends of reads, which is also where pages begin and end."""
    rng = random.Random(2)
    places = [line.split(b"\t", 4)[2:4] for line in samtools("view", bam).splitlines()]
    places = [(name.decode(), int(position)) for name, position in places if name != b"*"]
    for name, position in rng.choices(places, k=count if places else 0):
        first = max(1, position + rng.choice((-1, 0, 19, 20, rng.randrange(-3000, 3000))))
        yield name, first, first + rng.choice((0, 0, 100, 5000))


def spell(regions):
    return [f"{{{name}}}:{first}-{last}" for name, first, last in regions]


@contextlib.contextmanager
def running(*words):
    """Afterwards the process has ended well, and its messages are in its attribute `messages`."""
    process = subprocess.Popen([RANSACK, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        yield process
    finally:
        process.terminate()
        process.messages = process.communicate(timeout=60)[1]
    assert process.returncode == 0, process.messages


def skip_if_lacking(process, cause):
    """For a process that has ended before its time."""
    message = process.stderr.read()
    assert cause in message, message
    pytest.skip(message.strip())


@contextlib.contextmanager
def mounted(source, point, *options):
    point.mkdir(exist_ok=True)
    with running("mount", *options, source, point) as process:
        while not os.path.ismount(point):
            if process.poll() is not None:
                skip_if_lacking(process, "FUSE is not available")
            time.sleep(0.005)
        yield process
    assert not os.path.ismount(point)


@contextlib.contextmanager
def served(source, *options):
    """The process has the base URL in its attribute `url`."""
    with running("serve", *options, source) as process:
        process.url = process.stdout.readline().strip()
        if not process.url:
            skip_if_lacking(process, "needs the library")
        yield process
