"""Regions give what `samtools view` gives, from every kind of input."""

import random

import pytest
from programs import ransack, refusal, samtools, shared_files

CONTIGS = ["c", "c:1-5", "HLA-A*01:01:01", "empty", "far"]
REGIONS = [
    ["c:100-200"],
    ["c:1,000-1,200"],
    ["c:1k-1.5k"],
    ["c:90000"],
    ["c:90000-"],
    ["c:-300"],
    ["c:0-50"],
    ["{c}:1-5"],
    ["{c:1-5}"],
    ["c:1-5:1-900"],
    ["HLA-A*01:01:01"],
    ["HLA-A*01:01:01:300-4000"],
    ["alias:1-3000"],
    ["empty"],
    ["c:900000-900001"],
    ["*"],
    ["."],
    ["far", "*", "c:100-5000", "c:4000-6000", "empty", "c:100-5000"],
]
ALL = "QNAME,FLAG,RNAME,POS,MAPQ,CIGAR,RNEXT,PNEXT,TLEN,SEQ,QUAL"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("regions")
    rng = random.Random(5)
    header = "".join(f"@SQ\tSN:{name}\tLN:200000" + ("\tAN:alias\n" if name == "far" else "\n") for name in CONTIGS)
    shapes = [(0, "4M"), (0, "2M30000N2M"), (16, "1M500D3M"), (0, "4I"), (4, "*"), (4, "2M900N2M")]
    lines = [f"u{number}\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII\n" for number in range(9)]
    for number in range(3000):
        flag, cigar = rng.choice(shapes)
        contig = rng.choice([name for name in CONTIGS if name != "empty"])
        lines.append(f"r{number}\t{flag}\t{contig}\t{int(100000 ** rng.random())}\t0\t{cigar}\t*\t0\t0\tACGT\tIIII\n")
    rng.shuffle(lines)
    (folder / "shuffled.sam").write_text(header + "".join(lines))
    samtools("sort", "--no-PG", "-o", folder / "indexed.bam", folder / "shuffled.sam")
    samtools("index", folder / "indexed.bam")
    samtools("view", "-h", "--no-PG", "-o", folder / "sorted.sam", folder / "indexed.bam")
    (folder / "plain.bam").write_bytes((folder / "indexed.bam").read_bytes())
    ransack("compress", folder / "sorted.sam")
    ransack("compress", folder / "shuffled.sam")
    return folder


@pytest.mark.parametrize("regions", REGIONS, ids=" ".join)
def test_as_samtools(folder, regions):
    expected = samtools("view", "-h", "--no-PG", folder / "indexed.bam", *regions)
    assert ransack("decompress", folder / "sorted.rsk", *regions) == expected
    assert ransack("decompress", "-", *regions, input=(folder / "sorted.rsk").read_bytes()) == expected

    records = [line for line in expected.splitlines() if not line.startswith(b"@")]
    for name in ("sorted.rsk", "sorted.sam", "indexed.bam", "plain.bam"):
        assert ransack("columns", "-c", ALL, folder / name, *regions).splitlines() == records, name
    for name in ("shuffled.rsk", "shuffled.sam"):
        assert sorted(ransack("columns", "-c", ALL, folder / name, *regions).splitlines()) == sorted(records), name


@pytest.mark.parametrize(
    "region, cause",
    [
        ("chr9:1-5", "names no reference"),
        ("", "names no reference"),
        ("c:1-5", "ambiguous"),
        ("far:9-3", "FROM <= TO"),
        ("far:x", "FROM <= TO"),
    ],
)
def test_a_bad_region_is_refused_before_any_output(folder, here, region, cause):
    message = refusal("decompress", "-o", "out.sam", folder / "sorted.rsk", "far", region)
    assert cause in message and f"'{region}'" in message and "sorted.rsk" in message
    assert not list(here.iterdir())


def test_cram_with_and_without_an_index(here, sample_bam):
    regions = ["chr2:100-900", "chr1:5000-5001", "chr2:800-1000"]
    expected = ransack("columns", "-c", ALL, sample_bam, *regions)
    assert expected.count(b"\n") == int(samtools("view", "-c", sample_bam, *regions)) > 0
    ransack("compress", "-o", "a.cram", sample_bam)
    assert ransack("columns", "-c", ALL, "a.cram", *regions) == expected
    samtools("index", "a.cram")
    assert ransack("columns", "-c", ALL, "a.cram", *regions) == expected


@pytest.mark.parametrize("path", shared_files("corpus/rnaseq.bam") + shared_files("corpus/nanopore.bam"))
def test_random_regions_of_real_files(here, path):
    (here / "a.bam").symlink_to(path)
    samtools("index", "a.bam")
    ransack("compress", "a.bam")
    rng = random.Random(2)
    places = [line.split() for line in ransack("columns", "-c", "RNAME,POS", "a.rsk").decode().splitlines()]
    regions = []
    for name, position in rng.choices([place for place in places if place[0] != "*"], k=12):
        start = max(1, int(position) + rng.randrange(-200, 200))
        regions.append(f"{name}:{start}-{start + rng.randrange(300)}")
    assert ransack("decompress", "a.rsk", *regions) == samtools("view", "-h", "--no-PG", "a.bam", *regions)
