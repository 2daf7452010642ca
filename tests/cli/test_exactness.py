"""What goes in comes back: BAM byte for byte, and SAM as samtools prints it."""

import random
import struct

import bam_bytes
import pytest
from bam_bytes import bgzf, cigar, inflate, record
from programs import ransack, refusal, samtools, shared_files

HEADER = bam_bytes.header(b"@SQ\tSN:c\tLN:9000000\n", [(b"c", 9_000_000)])


def assert_exact(bam):
    archive = ransack("compress", "-", input=bam)
    assert inflate(ransack("decompress", "-u", "-", input=archive)) == inflate(bam)
    return archive


def assert_exact_and_as_samtools(bam):
    archive = assert_exact(bam)
    assert ransack("decompress", "-", input=archive) == samtools("view", "-h", "--no-PG", "-", input=bam)
    return archive


def as_bam(sam):
    return samtools("view", "--no-PG", "-u", "-", input=sam)


@pytest.mark.parametrize("path", shared_files("corpus/*.bam"))
def test_real_files(path):
    assert_exact_and_as_samtools(path.read_bytes())
    sam = samtools("view", "-h", "--no-PG", path)
    assert ransack("compress", "-", input=sam) == ransack("compress", "-", input=as_bam(sam))


def test_awkward_and_conformance_files_as_bam(shared):
    for path in [shared / "cases/awkward.sam", *sorted(shared.glob("conformance/sam/passed/*.sam"))]:
        assert_exact_and_as_samtools(as_bam(path.read_bytes()))


@pytest.mark.parametrize(
    "header",
    [
        HEADER,
        bam_bytes.header(),
        bam_bytes.header(b"", [(b"only-listed", 5)]),
        bam_bytes.header(b"@HD\tVN:1.6\n", [(b"only-listed", 5)]),
        bam_bytes.header(b"@SQ\tSN:c\tLN:5", [(b"c", 5)]),
    ],
)
def test_header_without_records(header):
    assert_exact_and_as_samtools(bgzf(header))


def test_header_padding_is_kept_in_bam_and_left_out_of_sam():
    archive = assert_exact(bgzf(bam_bytes.header(b"@SQ\tSN:c\tLN:5\n\0\0\0", [(b"c", 5)])))
    assert ransack("decompress", "-", input=archive) == b"@SQ\tSN:c\tLN:5\n"


def test_more_than_65535_cigar_operations(here):
    operations = b"1M1I1M1D" * 20_000
    line = b"r\t0\tc\t5\t9\t%s\t*\t0\t0\t%s\t*\tAA:i:1\tZZ:Z:after\n" % (operations, b"ACG" * 20_000)
    sam = b"@SQ\tSN:c\tLN:9000000\n" + line
    bam = as_bam(sam)
    assert b"CGBI" in inflate(bam)
    archive = assert_exact_and_as_samtools(bam)
    assert ransack("compress", "-", input=sam) == archive
    assert ransack("columns", "-c", "CIGAR", "-", input=archive) == operations + b"\n"
    assert ransack("columns", "-c", "CG,TAGS", "-", input=archive) == b"*\tAA:i:1\tZZ:Z:after\n"
    (here / "a.bam").write_bytes(bam)
    samtools("index", "a.bam")
    assert ransack("columns", "-c", "CIGAR", "a.bam", "c:60000") == operations + b"\n"
    cram = ransack("decompress", "-O", "cram", "-", input=archive)
    assert ransack("decompress", "-", input=ransack("compress", "-", input=cram)).endswith(line)


def test_five_megabase_read_with_kinetics():
    rng, length = random.Random(1), 5_000_000
    tags = b"".join(name + b"BC" + struct.pack("<I", length) + rng.randbytes(length) for name in (b"ip", b"pw"))
    quals = rng.randbytes(length).translate(bytes(value % 60 for value in range(256)))
    bases = rng.randbytes(length // 2)
    long = record(flag=0, place=(0, 7), ops=cigar((length, "M")), bases=bases, quals=quals, tags=tags)
    archive = assert_exact_and_as_samtools(bgzf(HEADER + record() + long + record(), level=0))
    sam = ransack("decompress", "-", input=archive)
    assert ransack("decompress", "-", input=ransack("compress", "-", input=sam)) == sam


def lying_record(rng, number):
    """Well formed, but with a wrong bin, dirty padding, wide integers, and MD, NM, MC and mate fields at random."""
    ops = [(rng.randrange(12), rng.choice("MMMMIDNSHP=X")) for _ in range(rng.randrange(6))]
    length = sum(count for count, letter in ops if letter in "MIS=X") if ops else rng.randrange(30)
    width = rng.choice("cCsSiI")
    tags = [
        b"MDZ" + rng.choice([b"%d" % length, b"3A0^CG5", b"", b"007t"]) + b"\0",
        b"NM" + width.encode() + rng.randrange(100).to_bytes({"c": 1, "s": 2, "i": 4}[width.lower()], "little"),
        b"MCZ%dM\0" % rng.randrange(40),
        b"MQC" + rng.randbytes(1),
        b"XFf" + rng.randbytes(4),
        b"XBBf\2\0\0\0" + struct.pack("<ff", rng.uniform(-9, 9), rng.lognormvariate(0, 9)),
        b"XSBs\1\0\0\0" + rng.randbytes(2),
    ]
    return record(
        name=b"pair%d\0" % (number // 2 + rng.choice((0, 0, 0, 9))),
        flag=rng.randrange(1 << 12),
        place=(0, number + rng.randrange(4)),
        mapq=rng.randrange(256),
        bin=rng.randrange(1 << 16),
        ops=cigar(*ops),
        mate=(rng.choice((0, 0, -1)), number + rng.randrange(-1, 9), rng.randrange(-50, 50)),
        bases=rng.randbytes((length + 1) // 2),
        quals=bytes(rng.choices(range(94), k=length)) if rng.random() < 0.9 else b"\xff" * length,
        tags=b"".join(rng.sample(tags, rng.randrange(len(tags) + 1))),
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_records_that_lie(seed):
    rng = random.Random(seed)
    assert_exact_and_as_samtools(bgzf(HEADER + b"".join(lying_record(rng, number) for number in range(3000))))


@pytest.mark.parametrize(
    "odd, cause",
    [
        (record(tags=b"XX?junk"), "malformed tag"),
        (record(tags=b"XXZno terminator"), "malformed tag"),
        (record(tags=b"XXZa\tYY:i:1\0"), "tab or a line end"),
        (record(name=b"r\nx\0"), "tab or a line end"),
    ],
)
def test_what_text_cannot_show_comes_back_as_bam_only(odd, cause):
    archive = assert_exact(bgzf(HEADER + odd))
    assert cause in refusal("decompress", "-", input=archive)


@pytest.mark.parametrize("size, level", [(0x10000, 1), (0xFF00, 0), (777, 0), (777, 6)])
def test_the_archive_does_not_depend_on_bgzf_blocks_or_threads(here, sample_bam, size, level):
    stream = inflate(sample_bam.read_bytes())
    expected = ransack("compress", "--threads", 1, "-", input=stream)
    bam = bgzf(stream, size=size, level=level)
    (here / "a.bam").write_bytes(bam)
    for path in ("-", "a.bam"):  # workers read a file by themselves
        assert ransack("compress", "--threads", 3, "-o", "-", path, input=bam) == expected


def test_every_output_is_the_same_on_any_threads(here, sample_sam):
    text = sample_sam.read_bytes()
    (here / "big.sam").write_bytes(text + text[text.index(b"\nSIM") + 1 :] * 7)
    results = []
    for threads in (1, 4):
        ransack("compress", "-f", "--verify", "-@", threads, "big.sam")
        outputs = [ransack("decompress", "-@", threads, *form, "big.rsk") for form in ([], ["-u"])]
        outputs.append(ransack("decompress", "-@", threads, "-O", "bam", "big.rsk", "chr1:1-2000"))
        outputs.append(ransack("columns", "-@", threads, "-c", "POS,NM", "big.sam"))
        results.append([(here / "big.rsk").read_bytes(), *outputs])
    assert results[0] == results[1]
    assert results[0][1] == (here / "big.sam").read_bytes()


def test_deflated_bam_is_one_that_samtools_can_index(here, sample_bam):
    ransack("compress", "-o", "a.rsk", sample_bam)
    ransack("decompress", "-o", "a.bam", "a.rsk")
    assert inflate((here / "a.bam").read_bytes()) == inflate(sample_bam.read_bytes())
    assert (here / "a.bam").stat().st_size < 1.02 * sample_bam.stat().st_size
    samtools("index", "a.bam")
    assert samtools("view", "a.bam", "chr2:500-900") == samtools("view", sample_bam, "chr2:500-900")
