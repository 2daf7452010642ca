"""samtools, bcftools and pysam on "ransack:" URLs, each beside the same command on the BAM."""

import os
import shutil
import sys

import pytest
from bam_bytes import inflate
from library import write_archive
from programs import BUILD, RANSACK, ransack, run, samtools, shared_files, unsanitized
from sharing import regions_of, spell

pytestmark = unsanitized

PLUGIN = {"HTS_PATH": BUILD / "lib/htslib"}
SLICE_BYTES = 60_000


def archive_of(bam, path, slice_bytes=SLICE_BYTES):
    write_archive(path, inflate(bam.read_bytes()), slice_bytes)
    return f"ransack:{path}"


def fill(command, name):
    return [name if word == "IN" else word for word in command.split()]


def body(output):
    """Without the lines that repeat the command."""
    return [line for line in output.splitlines() if not line.startswith((b"##", b"@PG"))]


@pytest.fixture(scope="module")
def url(sample_bam, tmp_path_factory):
    return archive_of(sample_bam, tmp_path_factory.mktemp("archive") / "x.rsk")


READERS = [
    "samtools view -h IN",
    "samtools view -@ 2 IN",
    "samtools view IN chr2:1000-3000",
    "samtools flagstat IN",
    "samtools depth IN",
    "samtools depth -r chr1:5000-9000 IN",
    "samtools mpileup IN",
    "samtools mpileup -r chr2:100-9000 IN",
    "samtools sort -n -O sam IN",
    "samtools fastq IN",
    "bcftools mpileup --no-reference IN",
    "bcftools mpileup --no-reference -r chr2:100-9000 IN",
]


@pytest.mark.parametrize("command", [*READERS, "samtools idxstats IN", "samtools quickcheck -v IN"])
def test_a_command_gives_what_it_gives_for_the_bam(command, url, sample_bam, here):
    expected = run(*fill(command, sample_bam))
    done = run(*fill(command, url), env=PLUGIN)
    assert (body(done.stdout), done.stderr) == (body(expected.stdout), expected.stderr)
    assert os.listdir(here) == []
    assert os.listdir(os.path.dirname(url.removeprefix("ransack:"))) == ["x.rsk"]


@pytest.mark.parametrize("options", [(), ("-M",), ("-@", 2)])
def test_hundreds_of_regions(options, spliced_bam, here):
    regions = [*spell(regions_of(spliced_bam, 400)), "a", "empty", "b:8000000", "*", "b:1999000"]
    found = samtools("view", *options, archive_of(spliced_bam, "x.rsk", 9000), *regions, env=PLUGIN)
    assert found == samtools("view", *options, spliced_bam, *regions)
    assert os.listdir(here) == ["x.rsk"]


@pytest.mark.parametrize("bam", shared_files("corpus/*.bam"))
def test_real_files(bam, here):
    url = archive_of(bam, "x.rsk", 500_000)
    view = ("view", "--no-PG", "-u")
    assert samtools(*view, url, env=PLUGIN) == samtools(*view, bam)
    shutil.copy(bam, "copy.bam")
    if run("samtools", "index", "copy.bam", status=None).returncode != 0:
        assert b"not sorted" in run("samtools", "view", url, "*", env=PLUGIN, status=1).stderr
        return
    assert samtools("idxstats", url, env=PLUGIN) == samtools("idxstats", "copy.bam")
    regions = ["*", *spell(regions_of(bam, 20))]
    assert samtools(*view, url, *regions, env=PLUGIN) == samtools(*view, "copy.bam", *regions)


def test_pysam_fetches(spliced_bam, here):
    script = """if True:
        import pysam, sys
        with pysam.AlignmentFile(sys.argv[1]) as file:
            print(file.mapped, file.unmapped, file.nocoordinate)
            for start in range(0, 2_100_000, 9973):
                print([read.query_name for read in file.fetch("b", start, start + 700)])
    """
    url = archive_of(spliced_bam, here / "x.rsk", 9000)
    python = (sys.executable, "-c", script)
    assert run(*python, url, env=PLUGIN).stdout == run(*python, spliced_bam).stdout
    assert os.listdir(here) == ["x.rsk"]


def test_exec_needs_no_hts_path(url, sample_bam):
    assert ransack("exec", "--", "samtools", "view", url, "chr1:1-500") == samtools("view", sample_bam, "chr1:1-500")


def test_a_pipe_and_an_awkward_name(sample_bam, here):
    url = archive_of(sample_bam, "a b:é.rsk")
    assert samtools("view", url, "chr2", env=PLUGIN) == samtools("view", sample_bam, "chr2")
    archive = (here / "a b:é.rsk").read_bytes()
    assert samtools("view", "ransack:-", input=archive, env=PLUGIN) == samtools("view", sample_bam)
    assert b"truncated" in run("samtools", "view", "ransack:-", input=archive[:-1], env=PLUGIN, status=1).stderr


@pytest.mark.parametrize("stale", ["x.bai", "x.csi", "x.rsk.bai", "x.rsk.csi"])
def test_an_index_left_from_the_bam_is_never_used(stale, sample_bam, here):
    samtools("index", *(["-c"] if stale.endswith("csi") else []), sample_bam, stale)
    region, expected = "chr2:1000-3000", samtools("view", sample_bam, "chr2:1000-3000")
    assert samtools("view", archive_of(sample_bam, "x.rsk"), region, env=PLUGIN) == expected

    url = "ransack:./x.rsk"
    done = run("samtools", "view", url, region, env=PLUGIN, status=1)
    assert done.stdout == b""
    assert f"{stale} in the working folder hides".encode() in done.stderr
    assert samtools("view", f"{url}##idx##{url}.csi", region, env=PLUGIN) == expected
    assert samtools("idxstats", url, env=PLUGIN) == samtools("idxstats", sample_bam)


@pytest.mark.parametrize("command", READERS)
def test_damage_makes_the_host_fail(command, sample_bam, here):
    url = archive_of(sample_bam, "x.rsk")
    archive = bytearray((here / "x.rsk").read_bytes())
    (here / "cut.rsk").write_bytes(archive[:-9])
    for fraction in range(20, 70):
        archive[len(archive) * fraction // 100] ^= 1
    (here / "x.rsk").write_bytes(archive)
    for name, cause in ((url, b"checksum"), ("ransack:cut.rsk", b"cut short")):
        done = run(*fill(command, name), env=PLUGIN, status=None)
        assert done.returncode > 0
        assert name.encode() in done.stderr and cause in done.stderr


def test_damage_is_an_exception_in_python(sample_bam, here):
    url = archive_of(sample_bam, "x.rsk")
    with open("x.rsk", "r+b") as file:
        file.seek(os.path.getsize("x.rsk") // 2)
        file.write(b"damage")
    script = """if True:
        import pysam, sys
        try:
            print(sum(1 for _ in pysam.AlignmentFile(sys.argv[1])))
        except OSError:
            print("caught")
    """
    assert run(sys.executable, "-c", script, url, env=PLUGIN).stdout == b"caught\n"


@pytest.mark.parametrize("command", ["sort", "sort -@ 2 -O bam", "sort -O bam --write-index", "view -h", "view -u"])
def test_writing(command, sample_bam, here):
    (here / "out.rsk").write_bytes(b"older")
    samtools(*command.split(), "--no-PG", "-o", "ransack:out.rsk", sample_bam, env=PLUGIN)
    samtools("index", "ransack:out.rsk", env=PLUGIN)
    assert os.listdir(here) == ["out.rsk"]
    run(RANSACK, "verify", "out.rsk")
    expected = samtools(*(["sort"] if "sort" in command else ["view", "-h"]), "--no-PG", "-O", "sam", sample_bam)
    assert ransack("decompress", "out.rsk") == expected


@pytest.mark.parametrize(
    ("options", "target", "cause"),
    [
        ("sort", "/dev/full", b"No space left"),
        ("sort -O bam", "/dev/full", b"No space left"),
        ("view -b", "absent/out.rsk", b"No such file"),
        ("view", "out.rsk", b"@SQ"),
        ("view -O cram,no_ref", "out.rsk", b"CRAM"),
    ],
)
def test_a_failed_write_makes_the_host_fail(options, target, cause, sample_bam, here):
    done = run("samtools", *options.split(), "-o", f"ransack:{target}", sample_bam, env=PLUGIN, status=None)
    assert done.returncode > 0
    assert cause in done.stderr
    assert os.listdir(here) == []
