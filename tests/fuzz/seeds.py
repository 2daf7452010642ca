"""Makes the fuzzers' seeds from the project's own sample and test data.

  seeds.py FOLDER

FOLDER/NAME seeds the target NAME, and FOLDER/common any target that has no folder. FOLDER/reference.fa has the
contigs that seeds are stored against.
"""

import gzip
import struct
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from bam_bytes import inflate  # noqa: E402
from genomes import fasta, random_genome, reads  # noqa: E402
from library import write_archive  # noqa: E402
from programs import ROOT, ransack, run  # noqa: E402

LARGEST = 60_000
FRAME_HEAD = 72
# The size of a run of records, and how many are taken. Format 2's golden archives are many, and each has one subject.
PIECES = ((1500, 12), (8000, 4), (LARGEST, 1))
FEW_PIECES = ((8000, 1), (LARGEST, 1))
METHODS = ("raw", "gzip", "rans4x8", "ransNx16", "tans", "adaptive")


def records_of(stream):
    at = 8 + struct.unpack_from("<I", stream, 4)[0]
    (references,) = struct.unpack_from("<I", stream, at)
    at += 4
    for _ in range(references):
        at += 8 + struct.unpack_from("<I", stream, at)[0]
    return stream[at:]


def pieces_of(records, sizes):
    """A few runs of whole records of each size. Short inputs run many times faster."""
    starts = [0]
    while starts[-1] < len(records):
        starts.append(starts[-1] + 4 + struct.unpack_from("<I", records, starts[-1])[0])
    for size, count in sizes:
        for part in range(count):
            first = (len(starts) - 1) * part // count
            end = next((start for start in starts[first:] if start >= starts[first] + size), starts[-1])
            if 0 < end - starts[first] <= 2 * size + 8000:
                yield records[starts[first] : end]


def slices_of(archive):
    """Each slice as its fuzz target takes it: raw_bytes, every field and its format, and the body."""
    at = 0
    while at < len(archive):
        version, kind, body_bytes, raw_bytes = struct.unpack_from("<4xBc2xII", archive, at)
        at += FRAME_HEAD + body_bytes
        if kind == b"S":
            yield struct.pack("<IH", raw_bytes, 0x8000 if version == 1 else 0) + archive[at - body_bytes : at]


def golden_archives():
    """By the name of their seeds."""
    return {f"{path.parent.name}-{path.stem}": path for path in sorted(ROOT.glob("test-data/**/*.rsk"))}


def archives_against(reference):
    """With a few contigs, which the slice lists, and with many, which a frame does."""
    few, many = random_genome({"a": 2000, "b": 1000}), random_genome({f"t{n}": 200 + n for n in range(40)}, seed=2)
    golden = b"".join(path.read_bytes() for path in ROOT.glob("test-data/*/reference.fa"))
    reference.write_bytes(fasta({**few, "b": few["b"][:800], **many}) + golden)
    for name, genome, count in (("few", few, 30), ("many", many, 200)):
        yield f"against-{name}", ransack("compress", "-q", "--against", reference, "-", input=reads(genome, count))


def main(folder):
    common, container, records, slices = (folder / name for name in ("common", "container", "records", "slice"))
    for path in (common, container, records, slices):
        path.mkdir(parents=True)

    archives = {name: path.read_bytes() for name, path in golden_archives().items()}
    archives.update(archives_against(folder / "reference.fa"))
    for pairs in (2, 20):
        sam = run(sys.executable, ROOT / "tools/sample.py", pairs).stdout
        (common / f"{pairs}.sam").write_bytes(sam)
        (common / f"{pairs}.sam.gz").write_bytes(gzip.compress(sam, mtime=0))
        archives[str(pairs)] = ransack("compress", "-q", "-", input=sam)

    for name, archive in archives.items():
        bam = ransack("decompress", "-q", "-u", "-T", folder / "reference.fa", "-", input=archive)
        stream = inflate(bam)
        header = stream[: len(stream) - len(records_of(stream))]
        sizes = FEW_PIECES if name.startswith("archive-v2") else PIECES
        for number, piece in enumerate(pieces_of(records_of(stream), sizes)):
            page_bits = (0, 9, 0, 1, 12)[number % 5]  # 0 leaves one page
            (records / f"{name}-{number}").write_bytes(bytes([0xFF, 1, page_bits << 4 | 2]) + piece)
            page_bytes = page_bits and max(1 << page_bits, len(piece) // 8)
            write_archive(container / f"{name}-{number}", header + piece, 0, page_bytes=page_bytes)
        if len(archive) <= LARGEST:
            (container / name).write_bytes(archive)
        if len(stream) <= LARGEST:
            (common / f"{name}.bam").write_bytes(bam)
            write_archive(container / f"{name}-sliced", stream, len(stream) // 4, page_bytes=len(stream) // 12)

    for name, archive in {**archives, **{path.name: path.read_bytes() for path in container.iterdir()}}.items():
        for number, seed in enumerate(slices_of(archive)):
            if len(seed) <= LARGEST:
                (slices / f"{name}-{number}").write_bytes(seed)

    qualities = b"".join(line.split(b"\t")[10] for line in sam.splitlines() if not line.startswith(b"@"))
    for method in METHODS:
        for suffix, options in (("blocks", ()), ("stream", ("--raw",))):
            coded = ransack("encode", "-q", "--method", method, *options, "-o", "-", "-", input=qualities)
            (common / f"{method}.{suffix}").write_bytes(coded)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
