#!/usr/bin/env python3
"""Repeats a small BAM's records until it is large enough to time. Each copy gets contigs of its own, so order holds."""

import argparse
import gzip
import re
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path

from measure import VIEW, Failure, existing, positive, run_program

INT = struct.Struct("<i")
REFERENCE_AT, MATE_REFERENCE_AT = 4, 24


def int_at(data: bytes | bytearray, at: int) -> int:
    return int(INT.unpack_from(data, at)[0])


def counted(data: bytes) -> bytes:
    return INT.pack(len(data)) + data


def new_header(text: bytes, contigs: list[tuple[bytes, int]], copies: int) -> bytes:
    renamed = [(b"%s_%d" % (name, copy + 1), length) for copy in range(copies) for name, length in contigs]
    text = re.sub(rb"(?m)^@SQ\t.*\n?", b"", text.rstrip(b"\0\n") + b"\n").lstrip(b"\n")
    text += b"".join(b"@SQ\tSN:%s\tLN:%d\n" % contig for contig in renamed)
    listed = b"".join(counted(name + b"\0") + INT.pack(length) for name, length in renamed)
    return b"BAM\1" + counted(text) + INT.pack(len(renamed)) + listed


def repeated(stream: bytes, copies: int) -> Iterator[bytes]:
    at = 8 + int_at(stream, 4)
    text, count, contigs = stream[8:at], int_at(stream, at), []
    at += 4
    for _ in range(count):
        end = at + 4 + int_at(stream, at)
        contigs.append((stream[at + 4 : end - 1], int_at(stream, end)))
        at = end + 4
    yield new_header(text, contigs, copies)

    placed, unplaced = bytearray(), bytearray()
    fields: list[int] = []
    while at < len(stream):
        record = stream[at : at + 4 + int_at(stream, at)]
        at += len(record)
        if int_at(record, REFERENCE_AT) < 0:
            unplaced += record
        else:
            fields += (len(placed) + it for it in (REFERENCE_AT, MATE_REFERENCE_AT) if int_at(record, it) >= 0)
            placed += record
    for _ in range(copies):
        yield bytes(placed)
        for field in fields:
            INT.pack_into(placed, field, int_at(placed, field) + count)
    yield from [bytes(unplaced)] * copies


def enlarge(bam: Path, megabytes: int, out: Path, deflate: bool) -> Path:
    """Returns `out`, or `bam` if that is large enough as it is."""
    with subprocess.Popen([*VIEW, "-u", bam], stdout=subprocess.PIPE) as reader:
        stream = gzip.GzipFile(fileobj=reader.stdout).read(megabytes * 10**6)
        if len(stream) == megabytes * 10**6:
            reader.terminate()
            return bam
    if reader.returncode != 0:
        raise Failure(f"samtools cannot read {bam}")
    form = ["-@", "2", "-b"] if deflate else ["-u"]
    with subprocess.Popen([*VIEW, *form, "-o", out, "-"], stdin=subprocess.PIPE) as writer:
        assert writer.stdin is not None
        writer.stdin.writelines(repeated(stream, round(megabytes * 10**6 / len(stream))))
    if writer.returncode != 0:
        raise Failure(f"samtools cannot write {out}")
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bam", metavar="BAM", type=existing)
    parser.add_argument("megabytes", metavar="MB", type=positive, help="uncompressed")
    parser.add_argument("out", metavar="OUT", type=Path, help="a new file")
    arguments = parser.parse_args()
    if arguments.out.exists():
        raise Failure(f"{arguments.out} exists")
    if enlarge(arguments.bam, arguments.megabytes, arguments.out.absolute(), deflate=True) == arguments.bam:
        raise Failure(f"{arguments.bam} is large enough as it is")


if __name__ == "__main__":
    run_program(main)
