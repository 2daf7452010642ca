"""No answer comes through a wrong index, and any name will do."""

import os
import shutil
import socket
import time

import pytest
from programs import PLUGIN, RANSACK, ransack, run, samtools, unsanitized

FORMATS = {"a.bam.bai": "bam", "a.bai": "bam", "a.bam.csi": "bam", "a.cram.crai": "cram,no_ref"}


def reads_at(*places):
    """Places such as "c:1"."""
    lines = ["@SQ\tSN:c\tLN:900000", "@SQ\tSN:d\tLN:900000"]
    lines += ["r\t0\t{}\t{}\t9\t4M\t*\t0\t0\tACGT\tIIII".format(*place.split(":")) for place in places]
    return "\n".join(lines).encode() + b"\n"


def write(path, form, *places):
    samtools("view", "--no-PG", "-O", form, "-o", path, "-", input=reads_at(*places))


def indexed(index, *places):
    path = "a." + FORMATS[index][:4].rstrip(",")
    write(path, FORMATS[index], *places)
    samtools("index", *(["-c"] if index.endswith("csi") else []), path, index)
    return path


def positions(path, region):
    return ransack("columns", "-c", "POS", path, region).split()


@pytest.mark.parametrize("index", FORMATS)
def test_an_older_index_is_not_used(index, here):
    path = indexed(index, "c:1")
    os.utime(index, ns=(0, time.time_ns() - 10**8))
    write(path, FORMATS[index], "c:500000")
    assert positions(path, "c:400000") == [b"500000"]


@pytest.mark.parametrize("index", FORMATS)
@pytest.mark.parametrize("before", [["c:1"], ["c:1"] * 3000 + [f"c:{at * at}" for at in range(2, 900)]])
def test_nor_is_a_newer_one_that_does_not_fit(index, before, here):
    path = indexed(index, *before)
    write(path, FORMATS[index], *["c:1"] * 20_000, "d:7")
    os.utime(path, (1, 1))
    assert positions(path, "d") == [b"7"]


@pytest.mark.parametrize("index", FORMATS)
def test_one_that_fits_is_used(index, sample_bam, here):
    """The damage lies in a part that the query does not need."""
    path = "a." + FORMATS[index][:4].rstrip(",")
    small_slices = ",seqs_per_slice=500" if "crai" in index else ""
    samtools("view", "--no-PG", "-O", FORMATS[index] + small_slices, "-o", path, sample_bam)
    samtools("index", *(["-c"] if index.endswith("csi") else []), path, index)
    with open(path, "r+b") as file:
        file.seek(os.path.getsize(path) // 4)
        file.write(b"damage")
    os.utime(path, (1, 1))
    assert positions(path, "chr2:9000") == positions(sample_bam.with_suffix(".sam"), "chr2:9000") != []
    os.utime(index, (0, 0))
    run(RANSACK, "columns", "-c", "POS", path, "chr2:9000", status=1)


def test_a_neighbours_index_is_not_used_for_a_bam(here):
    indexed("a.bam.bai", "c:1")
    write("a.bam.old", "bam", "c:500000")
    os.utime("a.bam.old", (1, 1))
    assert positions("a.bam.old", "c:400000") == [b"500000"]


@pytest.mark.parametrize("index", FORMATS)
def test_writing_beside_an_old_index_says_so(index, here):
    path = indexed(index, "c:1")
    ransack("compress", "-o", "x.rsk", "-", input=reads_at("d:1"))
    said = run(RANSACK, "decompress", "-f", "-o", path, "x.rsk").stderr
    assert f"the index {index} ".encode() in said and b"no longer fits" in said
    ransack("decompress", "-q", "-f", "-o", path, "x.rsk")
    ransack("decompress", "-o", "a.sam", "x.rsk")
    if path.endswith("cram"):
        assert index.encode() in run(RANSACK, "compress", "-f", "a.sam", "-o", path).stderr


@unsanitized
@pytest.mark.parametrize(
    "name", ["12345_1#7.rsk", "what?.rsk", "#", "run#1/a?b#c", "run#1/a#b.csi", "%41 .rsk", "no-dot"]
)
def test_any_name_works_in_the_scheme(name, here):
    os.mkdir("run#1")
    url = f"ransack:{name}"
    samtools("sort", "-u", "--write-index", "-o", url, "-", input=reads_at("c:1", "c:50000"), env=PLUGIN)
    samtools("index", url, env=PLUGIN)
    assert [path for path in here.rglob("*") if path.is_file()] == [here / name]
    for words in ([url], [f"ransack:{here / name}"], ["-X", url, url + ".csi"]):
        assert samtools("view", "-c", *words, "c:1-9", env=PLUGIN) == b"1\n"


@unsanitized
@pytest.mark.parametrize(("neighbour", "name"), [("x.rsk", "x.rsk.old"), ("x", "x.rsk"), ("x#1", "x.v2#1")])
def test_an_unsorted_archive_does_not_get_its_neighbours_index(neighbour, name, here):
    ransack("compress", "-o", neighbour, "-", input=reads_at("c:100", "c:200", "c:300"))
    ransack("compress", "-o", name, "-", input=reads_at("c:300", "c:200", "c:100"))
    done = run("samtools", "view", f"ransack:{name}", "c:1-250", env=PLUGIN, status=1)
    assert done.stdout == b"" and done.stderr.count(b"not sorted") == 1


@pytest.mark.parametrize("name", ["/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"])
def test_a_descriptor_is_treated_as_a_pipe_is(name, sample_bam, here):
    archive = ransack("compress", "-o", "-", sample_bam)
    shutil.copy(sample_bam, "a.bam")
    with open("a.bam") as file:
        assert ransack("compress", name, stdin=file) == archive
    assert ransack("compress", name, input=sample_bam.read_bytes()) == archive
    ours, theirs = socket.socketpair()  # which cannot be opened by name
    with ours, theirs:
        ours.sendall(reads_at("c:5"))
        ours.shutdown(socket.SHUT_WR)
        assert ransack("columns", "-c", "POS", name, "c", stdin=theirs) == b"5\n"
    assert os.listdir(here) == ["a.bam"]
