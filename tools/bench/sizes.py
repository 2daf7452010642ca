#!/usr/bin/env python3
"""The archive's size beside the BAM's and CRAM 3.1's, without and with a reference. Every archive is restored."""

import csv
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean

from measure import (
    VIEW,
    Command,
    Failure,
    bytes_digest,
    cram_reference,
    existing,
    keeps_checksum,
    new_parser,
    output_of,
    print_table,
    run_program,
)


@dataclass
class File:
    bam: Path
    fasta: Path | None = None
    cram_bytes: dict[str, int] = field(default_factory=dict)  # by the columns of --cram-sizes


@dataclass(frozen=True)
class Row:
    name: str
    bytes: int
    ratios: list[float]
    more: list[str]


def take_known(table: Path, files: list[File]) -> None:
    """A row is for the BAM of that name in the table's folder."""
    with table.open(newline="") as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            try:
                bam = (table.parent / row["file"]).resolve()
                sizes = {key: int(row[key]) for key in ("normal", "archive", "ref_archive") if row.get(key)}
            except (KeyError, ValueError) as fault:
                raise Failure(f"{table} needs a column `file`, and sizes in bytes: {fault}") from None
            for file in (file for file in files if file.bam.resolve() == bam):
                file.cram_bytes = sizes
                file.fasta = table.parent / row["reference"] if row.get("reference") else None


def archive_bytes(ransack: Path, bam: Path, work: Path, options: Command) -> int:
    archive = work / "archive.rsk"
    output_of([ransack, "compress", "-f", *options, "-o", archive, bam])
    if bytes_digest([ransack, "decompress", "-qu", "-o", "-", archive]) != bytes_digest(["cat", bam]):
        raise Failure(f"{bam} did not come back byte for byte")
    return archive.stat().st_size


def cram_bytes(bam: Path, work: Path, profile: str, options: Command) -> int:
    output_of([*VIEW, "-O", f"cram,version=3.1,{profile}", *options, "-o", work / "x.cram", bam])
    return (work / "x.cram").stat().st_size


def plain_row(ransack: Path, file: File, work: Path) -> Row:
    missing = [profile for profile in ("normal", "archive") if profile not in file.cram_bytes]
    reference = cram_reference(file.bam, work) if missing else ""
    for profile in missing:
        file.cram_bytes[profile] = cram_bytes(file.bam, work, f"{profile},{reference}", [])
    ours, kept = archive_bytes(ransack, file.bam, work, []), work / "kept.rsk"
    growth = f"{kept.stat().st_size / ours - 1:+.2%}" if keeps_checksum(ransack, file.bam, kept) else "refused"
    peers = (file.bam.stat().st_size, file.cram_bytes["normal"], file.cram_bytes["archive"])
    return Row(file.bam.stem, ours, [ours / peer for peer in peers], [growth])


def reference_row(ransack: Path, file: File, fasta: Path, plain: Row, work: Path) -> Row:
    """samtools writes a .fai beside its reference, so without one it gets a copy."""
    ours = archive_bytes(ransack, file.bam, work, ["--against", fasta])
    cram = file.cram_bytes.get("ref_archive")
    if cram is None:
        indexed = fasta if Path(f"{fasta}.fai").exists() else shutil.copyfile(fasta, work / "reference.fa")
        cram = cram_bytes(file.bam, work, "archive", ["-T", indexed])
    return Row(plain.name, ours, [ours / plain.bytes, ours / cram, plain.bytes / cram], [])


def report(heads: list[str], rows: list[Row]) -> None:
    lines = [[row.name, f"{row.bytes:,}", *(f"{ratio:.3f}" for ratio in row.ratios), *row.more] for row in rows]
    if len(rows) > 1:
        means = (geometric_mean(column) for column in zip(*(row.ratios for row in rows), strict=True))
        lines.append(["Geometric mean", "", *(f"{mean:.3f}" for mean in means), *("" for _ in rows[0].more)])
    if rows:
        print_table(heads, lines)


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("bams", metavar="BAM", type=existing, nargs="+")
    parser.add_argument("--against", metavar=("BAM", "FASTA"), type=existing, nargs=2, action="append", default=[])
    known = "CRAM's sizes for the files beside it, in the columns file, normal, archive, reference and ref_archive"
    parser.add_argument("--cram-sizes", metavar="TSV", type=existing, action="append", default=[], help=known)
    arguments = parser.parse_args()

    files = [File(bam) for bam in arguments.bams]
    for table in arguments.cram_sizes:
        take_known(table, files)
    for bam, fasta in arguments.against:
        named = [file for file in files if file.bam.samefile(bam)]
        if not named:
            parser.error(f"--against names {bam}, which is not among the files")
        for file in named:
            file.fasta = fasta
            file.cram_bytes.pop("ref_archive", None)

    plain, against = [], []
    for file in files:
        with tempfile.TemporaryDirectory() as work:
            plain.append(plain_row(arguments.ransack, file, Path(work)))
            if file.fasta:
                against.append(reference_row(arguments.ransack, file, file.fasta, plain[-1], Path(work)))
    report(["File", "Bytes", "Of BAM", "Of CRAM, normal", "Of CRAM, archive", "`--keep-checksum`"], plain)
    heads = ["Bytes with `--against`", "Of a plain archive", "Of CRAM with it", "A plain archive, of CRAM with it"]
    report(["File", *heads], against)


if __name__ == "__main__":
    run_program(main)
