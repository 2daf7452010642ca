"""Picard, htsjdk and mosdepth on archives, each beside the same command on the real BAM, with no plugin of ours."""

import gzip
from pathlib import Path

import pytest
from programs import SHARED, run, samtools
from sharing import archive_of, damage, mounted, regions_of, served

JAVA = ("java", "-Xshare:auto", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
PICARD = (*JAVA, "-jar", "/usr/share/java/picard.jar")
ABOUT_GROUPS = ("IGNORE=MISSING_READ_GROUP", "IGNORE=MISSING_PLATFORM_VALUE")
HTSJDK = (*JAVA, "-cp", "/usr/share/java/htsjdk.jar", Path(__file__).with_name("Regions.java"))


@pytest.fixture(scope="module")
def source(sample_bam, spliced_bam, tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    archive_of(sample_bam, folder / "sample.rsk")
    archive_of(spliced_bam, folder / "spliced.rsk", 9000)
    damage(archive_of(sample_bam, folder / "damaged.rsk"), 0.8)
    return folder


@pytest.fixture(scope="module")
def point(source, tmp_path_factory):
    with mounted(source, folder := tmp_path_factory.mktemp("point")):
        yield folder


def validate(bam, *options):
    done = run(*PICARD, "ValidateSamFile", f"I={bam}", "MODE=SUMMARY", *options, status=None)
    return done.returncode, done.stdout


def test_picard_validates_the_file_and_every_chunk_of_its_index(point, sample_bam, spliced_bam):
    options = ("INDEX_VALIDATION_STRINGENCY=EXHAUSTIVE", "IGNORE_WARNINGS=true", *ABOUT_GROUPS)
    for bam in (sample_bam, spliced_bam):
        expected = validate(bam, *options)
        assert expected[0] == 0 and b"No errors found" in expected[1]
        assert validate(point / bam.name, *options) == expected
    assert validate(point / "damaged.bam", *options)[0] != 0


def test_picard_finds_in_a_real_file_what_it_finds_in_the_bam(shared, here):
    (here / "real.bam").symlink_to(SHARED / "corpus/rnaseq.bam")
    samtools("index", "real.bam")
    with mounted(archive_of(here / "real.bam", here / "x.rsk", 300_000), here / "point"):
        expected = validate("real.bam")
        assert expected[1] and validate("point/x.bam") == expected


def test_picard_reads_a_region_through_the_bai(point, sample_bam, here):
    """The damage shows that it does not read the whole file."""
    Path("one.interval_list").write_bytes(samtools("view", "-H", sample_bam) + b"chr1\t7001\t7400\t+\tone\n")

    def view(bam):
        return run(*PICARD, "ViewSam", f"I={bam}", "INTERVAL_LIST=one.interval_list", "RECORDS_ONLY=true").stdout

    expected = view(sample_bam)
    assert len(expected.splitlines()) == int(samtools("view", "-c", sample_bam, "chr1:7001-7400")) > 0
    assert view(point / "damaged.bam") == expected


def test_htsjdk_on_regions(source, point, spliced_bam):
    words = [word for region in regions_of(spliced_bam, 150) for word in region] + ["empty", 1, 99, "b", 1, 9_000_000]
    expected = run(*HTSJDK, spliced_bam, ".bai", *words).stdout
    assert expected.count(b"\n") > 5000
    with served(source) as server:
        for bam in (server.url + "spliced.bam", point / "spliced.bam"):
            for index in (".bai", ".csi"):
                assert run(*HTSJDK, bam, index, *words).stdout == expected, (bam, index)


@pytest.mark.parametrize("options", [(), ("--by", 500, "--fast-mode", "--threads", 2)])
def test_mosdepth(options, point, sample_bam, spliced_bam, here):
    def outputs(bam, folder):
        folder.mkdir(exist_ok=True)
        run("mosdepth", *options, folder / "x", bam)
        found = {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".csi"}
        return {name: gzip.decompress(data) if name.endswith(".gz") else data for name, data in found.items()}

    for bam in (sample_bam, spliced_bam):
        expected = outputs(bam, here / "real")
        assert expected["x.per-base.bed.gz"].count(b"\n") > 1000
        assert outputs(point / bam.name, here / "ours") == expected
