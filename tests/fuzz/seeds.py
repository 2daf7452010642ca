"""Makes the fuzzers' seeds from the project's own sample and test data.

  seeds.py FOLDER

FOLDER/NAME seeds the target NAME, and FOLDER/common any target that has no folder.
"""

import gzip
import struct
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from bam_bytes import inflate  # noqa: E402
from library import write_archive  # noqa: E402
from programs import ROOT, ransack, run  # noqa: E402

LARGEST = 60_000
METHODS = ("raw", "gzip", "rans4x8", "ransNx16", "tans", "adaptive")


def records_of(stream):
    at = 8 + struct.unpack_from("<I", stream, 4)[0]
    (references,) = struct.unpack_from("<I", stream, at)
    at += 4
    for _ in range(references):
        at += 8 + struct.unpack_from("<I", stream, at)[0]
    return stream[at:]


def main(folder):
    common, container, records = (folder / name for name in ("common", "container", "records"))
    for path in (common, container, records):
        path.mkdir(parents=True)

    archives = {path.stem: path.read_bytes() for path in sorted(ROOT.glob("test-data/**/*.rsk"))}
    for pairs in (2, 20):
        sam = run(sys.executable, ROOT / "tools/sample.py", pairs).stdout
        (common / f"{pairs}.sam").write_bytes(sam)
        (common / f"{pairs}.sam.gz").write_bytes(gzip.compress(sam, mtime=0))
        archives[str(pairs)] = ransack("compress", "-q", "-", input=sam)

    for name, archive in archives.items():
        bam = ransack("decompress", "-q", "-u", "-", input=archive)
        stream = inflate(bam)
        (records / name).write_bytes(b"\xff\x01\x02" + records_of(stream)[:LARGEST])
        if len(archive) <= LARGEST:
            (container / name).write_bytes(archive)
        if len(stream) <= LARGEST:
            (common / f"{name}.bam").write_bytes(bam)
            write_archive(container / f"{name}-sliced", stream, len(stream) // 4)

    qualities = b"".join(line.split(b"\t")[10] for line in sam.splitlines() if not line.startswith(b"@"))
    for method in METHODS:
        for suffix, options in (("blocks", ()), ("stream", ("--raw",))):
            coded = ransack("encode", "-q", "--method", method, *options, "-o", "-", "-", input=qualities)
            (common / f"{method}.{suffix}").write_bytes(coded)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
