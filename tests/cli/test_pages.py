"""Pages through the tool, and archives of an older and of a newer format."""

import ctypes
import json
import random
import struct

import pytest
from bam_bytes import inflate
from programs import PLUGIN, RANSACK, ROOT, ransack, refusal, run, samtools, shared_files

OLD = ROOT / "test-data/archive-v1/sorted-pairs.rsk"
HEAD_BYTES, SEALED_BYTES = 72, 64


def info(*words, **options):
    return json.loads(ransack("info", "--json", *words, **options))


def view(*words):
    return samtools("view", "--no-PG", *words, env=PLUGIN)


def page_counts(archive):
    """The records of each page, from the slices' fronts."""
    at, counts = 0, []

    def varint():
        nonlocal at
        number = shift = 0
        while True:
            number, shift, at = number | (archive[at] & 127) << shift, shift + 7, at + 1
            if archive[at - 1] < 128:
                return number

    while at < len(archive):
        kind, body_bytes = struct.unpack_from("<5xc2xI", archive, at)
        end, at = at + HEAD_BYTES + body_bytes, at + HEAD_BYTES + 4
        for _ in range(varint() if kind == b"S" else 0):
            counts.append([varint() for _ in range(3)][0])
            at += 16
        at = end
    return counts


def test_the_page_size_is_taken_and_shown(here, sample_bam):
    stream = inflate(sample_bam.read_bytes())
    archives = {size: ransack("compress", "--page-size", size, "-", input=stream) for size in ("16384", "16k", "1M")}
    assert archives["16384"] == archives["16k"]
    for size, bytes_ in (("16k", 1 << 14), ("1M", 1 << 20)):
        (here / "a.rsk").write_bytes(archives[size])
        pages = info("a.rsk")["pages"]
        assert len(stream) // bytes_ <= pages <= len(stream) // (bytes_ - 1000) + 1
        assert pages == info("-", input=archives[size])["pages"] == len(page_counts(archives[size]))
        assert f"slices: 1; pages: {pages};".encode() in ransack("info", "a.rsk")
        assert inflate(ransack("decompress", "-u", "a.rsk")) == stream


@pytest.mark.parametrize("size", ["0", "+1", "17M", "16777217", "1.5k", "k", "1kk", "1G", "99999999999999999999"])
def test_a_bad_page_size_is_refused(here, sample_bam, size):
    assert f"'{size}'" in refusal("compress", f"--page-size={size}", "-o", "a.rsk", sample_bam, status=2)
    assert not list(here.iterdir())


def test_cram_has_no_page_size(here, sample_bam):
    assert "--page-size" in refusal("compress", "--page-size", "1k", "-o", "a.cram", sample_bam, status=2)


def check_regions(bam, page_size, count):
    """Half are at the first or last record of a page."""
    samtools("index", bam)
    archive = ransack("compress", "--page-size", page_size, "-o", "-", bam)
    bam.with_name("a.rsk").write_bytes(archive)
    places = [line.split() for line in ransack("columns", "-c", "RNAME,POS", "a.rsk").decode().splitlines()]
    borders, first = [], 0
    for records in page_counts(archive):
        borders += [places[first], places[first + records - 1]]
        first += records
    assert first == len(places) and len(borders) > 20
    rng, spans = random.Random(4), []
    for name, position in rng.choices(borders, k=count // 2) + rng.choices(places, k=count // 2):
        start = max(1, int(position) + rng.choice((-1, 0, 0, 1, 100)))
        spans += [(name, start, start + rng.choice((0, 0, 1, 150)))] if name != "*" else []
    rng.shuffle(spans)
    regions = [f"{name}:{start}-{end}" for name, start, end in spans]
    expected = view(bam, *regions)
    assert expected.count(b"\n") > len(regions) > count // 2
    assert ransack("decompress", "--no-header", "a.rsk", *regions) == expected
    assert view("ransack:a.rsk", *regions) == expected

    bam.with_name("a.bed").write_text("".join(f"{name}\t{start - 1}\t{end}\n" for name, start, end in spans))
    merged = view("-M", "-L", "a.bed", bam)
    assert ransack("decompress", "--no-header", "-L", "a.bed", "a.rsk") == merged
    assert ransack("decompress", "--no-header", "-L", "a.bed", "-", input=archive) == merged
    assert view("-M", "-L", "a.bed", "ransack:a.rsk") == merged


def test_random_regions_give_the_bams_records(here, sample_bam):
    (here / "a.bam").symlink_to(sample_bam)
    check_regions(here / "a.bam", "20k", 400)


@pytest.mark.parametrize("path", shared_files("corpus/rnaseq.bam") + shared_files("corpus/hifi.bam"))
def test_random_regions_of_spliced_and_long_reads(here, path):
    (here / "a.bam").symlink_to(path)
    check_regions(here / "a.bam", "256k", 40)


def test_pages_are_the_same_for_any_threads_and_kernel(sample_bam):
    words = "compress", "--page-size", "100k", "-o", "-", sample_bam
    expected = ransack(*words, "-@", 1, env={"RANSACK_KERNEL": "scalar"})
    assert ransack(*words, "-@", 1) == ransack(*words, "-@", 4, "--verify") == expected


def test_salvage_loses_only_the_damaged_page(here, sample_bam):
    archive = bytearray(ransack("compress", "--page-size", "100k", "-o", "-", sample_bam))
    archive[len(archive) * 2 // 3] ^= 1
    (here / "a.rsk").write_bytes(archive)
    done = run(RANSACK, "decompress", "--salvage", "--no-header", "a.rsk", status=1)
    page = int(done.stderr.split(b"lost slice 0, page ")[1].split()[0])
    counts, lines = page_counts(archive), view(sample_bam).splitlines()
    assert done.stdout.splitlines() == lines[: sum(counts[:page])] + lines[sum(counts[: page + 1]) :]
    assert f"slice 0, page {page} " in refusal("verify", "a.rsk")


def test_format_1_opens_everywhere_and_can_be_upgraded(here):
    ransack("decompress", "-o", "a.bam", OLD)
    samtools("index", "a.bam")
    ransack("compress", "--page-size", "50k", "-o", "new.rsk", OLD)
    old, new = info(OLD), info("new.rsk")
    assert (old["version"], old["pages"], new["version"]) == (1, old["slices"], 2) and new["pages"] > 20
    name = ransack("columns", "-c", "RNAME", OLD).split()[0].decode()
    regions = f"{name}:2000-2300", f"{name}:100-2100"
    assert view("a.bam", *regions)
    for path in (OLD, here / "new.rsk"):
        run(RANSACK, "verify", path, "a.bam")
        assert inflate(ransack("decompress", "-u", "-", input=path.read_bytes())) == inflate(
            (here / "a.bam").read_bytes()
        )
        assert ransack("decompress", "--no-header", path, *regions) == view("a.bam", *regions)
        assert ransack("columns", "-c", "QNAME,MD", path) == ransack("columns", "-c", "QNAME,MD", "a.bam")
        assert view(f"ransack:{path}", *regions) == view("a.bam", *regions)
        for host in ("flagstat", "depth", "idxstats"):
            assert ransack("exec", "samtools", host, f"ransack:{path}") == samtools(host, "a.bam")


def seal(head):
    xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    xxh3.restype = ctypes.c_uint64
    return struct.pack("<Q", xxh3(head[:SEALED_BYTES], ctypes.c_size_t(SEALED_BYTES)))


def test_an_older_release_can_tell_that_it_needs_a_newer_one(here, sample_bam):
    """A release looks at the first head's marker, then its seal, then its version, whatever follows."""
    archive = ransack("compress", "-o", "-", sample_bam)
    for file, version in ((OLD.read_bytes(), 1), (archive, 2)):
        assert (file[:4], file[4], file[SEALED_BYTES:HEAD_BYTES]) == (b"\x89RSK", version, seal(file))
    head = archive[:4] + b"\3" + archive[5:SEALED_BYTES]
    (here / "a.rsk").write_bytes(head + seal(head) + archive[HEAD_BYTES:])
    for words in (["decompress"], ["decompress", "--salvage"], ["verify"], ["info"], ["compress", "-o", "b.rsk"]):
        assert "needs a newer ransack: format version 3" in refusal(*words, "a.rsk")
    assert b"needs a newer ransack" in run("samtools", "view", "ransack:a.rsk", env=PLUGIN, status=1).stderr
