"""Under exec, a host that says which fields it needs gets only those, and prints what it prints for the BAM."""

import shutil
import sys

import pytest
from bam_bytes import bgzf, cigar, header, record
from programs import BUILD, RANSACK, ransack, run, samtools, shared_files, unsanitized
from sharing import archive_of, damage

pytestmark = unsanitized

# Declares the fields of its second argument, does what the others say, and counts the records and their true names.
HOST = r"""
#include <htslib/sam.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int count, char** words) {
    samFile* file = sam_open(words[1], "r");
    sam_hdr_t* header = sam_hdr_read(file);
    hts_itr_t* region = NULL;
    hts_set_opt(file, CRAM_OPT_REQUIRED_FIELDS, atoi(words[2]));
    for (int i = 3; i + 1 < count; i += 2) {
        if (!strcmp(words[i], "filter")) hts_set_filter_expression(file, words[i + 1]);
        if (!strcmp(words[i], "option")) hts_set_opt(file, HTS_OPT_FILTER, words[i + 1]);
        if (!strcmp(words[i], "region")) region = sam_itr_querys(sam_index_load(file, words[1]), header, words[i + 1]);
    }
    bam1_t* read = bam_init1();
    int records = 0, named = 0, grouped = 0, status;
    for (; (status = region ? sam_itr_next(file, region, read) : sam_read1(file, header, read)) >= 0; ++records) {
        named += strlen(bam_get_qname(read)) > 1;
        grouped += bam_aux_get(read, "RG") != NULL;
    }
    printf("%d %d %d\n", records, named, grouped);
    return status < -1;
}
"""
QNAME, FLAG, RGAUX = 0x1, 0x2, 0x1000
REAL_FILES = ("hiseq", "hifi", "rnaseq", "unaligned")

COMMANDS = [
    "flagstat IN",
    "flagstat -@ 2 IN",
    "flagstat --input-fmt-option filter=[NM]>0 IN",
    "depth IN",
    "depth -@ 2 -r REGION IN",
    "depth -s -J -Q 5 IN IN",
    "depth -q 20 -l 100 -r REGION IN",
    "coverage IN",
    "coverage -r REGION -l 100 IN",
    "fastq -t IN",
    "view -c -m 100 -e [NM]>0 IN REGION",
    "view --input-fmt-option required_fields=0x2 IN",
]


def under_exec(*words, **options):
    return run(RANSACK, "exec", "-q", "--", *words, **options).stdout


def assert_alike(command, archive, bam, region=""):
    def words(name):
        return [{"IN": name, "REGION": region}.get(word, word) for word in command.split()]

    expected = samtools(*words(bam))
    assert expected and under_exec("samtools", *words(f"ransack:{archive}")) == expected, command


@pytest.fixture(scope="module")
def archive(sample_bam, tmp_path_factory):
    return archive_of(sample_bam, tmp_path_factory.mktemp("archive") / "x.rsk", 200_000)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    path = tmp_path_factory.mktemp("host") / "host"
    run("cc", "-xc", "-", "-o", path, "-lhts", input=HOST.encode())
    return path


def counts(*words, **options):
    return [int(word) for word in under_exec(*words, **options).split()]


@pytest.mark.parametrize("command", COMMANDS)
def test_samtools(command, archive, sample_bam):
    assert_alike(command, archive, sample_bam, "chr2:1-3000")


@pytest.mark.parametrize("bam", [bam for name in REAL_FILES for bam in shared_files(f"corpus/{name}.bam")])
def test_real_files(bam, here):
    archive = archive_of(bam, here / "x.rsk", 1 << 20)
    for command in ("flagstat IN", *(("depth -s IN", "coverage IN") if bam.name != "unaligned.bam" else ())):
        assert_alike(command, archive, bam)


def test_only_the_declared_fields_are_decoded(host, archive, sample_bam):
    url = f"ransack:{archive}"
    assert counts(host, sample_bam, FLAG) == [8000, 8000, 8000]
    assert counts(host, url, FLAG) == [8000, 0, 0]
    assert counts(host, url, FLAG | QNAME) == [8000, 8000, 0]
    assert counts(host, url, FLAG | RGAUX) == [8000, 0, 8000]
    assert counts(host, url, FLAG, env={"RANSACK_THREADS": 3}) == [8000, 0, 0]
    assert counts(host, url, FLAG, env={"RANSACK_ALL_FIELDS": 1}) == [8000, 8000, 8000]
    assert run(host, url, FLAG, env={"HTS_PATH": BUILD / "lib/htslib"}).stdout == b"8000 8000 8000\n"
    for region in ("chr1:9000-9100", "chr2", "chr2:1-1"):
        assert counts(host, url, FLAG, "region", region) == [counts(host, sample_bam, FLAG, "region", region)[0], 0, 0]


@pytest.mark.parametrize("way", ["filter", "option"])
def test_a_filter_sees_whole_records(way, host, archive, sample_bam):
    expected = counts(host, sample_bam, FLAG, way, "[NM]>0")
    assert 0 < expected[0] < 8000 and counts(host, f"ransack:{archive}", FLAG, way, "[NM]>0") == expected


def test_samtools_options_that_declare_too_little(host, archive, here):
    shutil.copy(host, "samtools")
    assert counts("./samtools", f"ransack:{archive}", FLAG, "-c") == [8000, 0, 0]
    for option in ("-cn", "--exclude-no-read-group", "-z", "--sanitize"):
        assert counts("./samtools", f"ransack:{archive}", FLAG, option) == [8000, 8000, 8000]


def test_an_index_that_points_inside_pages(archive, sample_bam, here):
    url = f"ransack:{archive}"
    under_exec("samtools", "index", "-c", url, "saved.csi")
    expected = samtools("depth", "-r", "chr2:17000-18000", sample_bam)
    for words in (("-X", url, "saved.csi"), ("-@", 2, f"{url}##idx##saved.csi")):
        assert under_exec("samtools", "depth", "-r", "chr2:17000-18000", *words) == expected


def test_a_cigar_in_a_tag_and_reads_longer_than_many_blocks(here):
    def read(position, length, ops, tags=b""):
        bases, quals = b"\x11" * (length // 2), b"\x1e" * length
        return record(flag=0, place=(0, position), ops=ops, bases=bases, quals=quals, tags=tags)

    real = cigar(*[(1, "M"), (1, "D")] * 35_000)
    moved = read(5, 35_000, cigar((35_000, "S"), (70_000, "N")), b"CGBI" + (70_000).to_bytes(4, "little") + real)
    vast = read(9, 4_000_000, cigar((3_999_990, "S"), (10, "M")))
    for reads in (moved, vast + vast):
        (here / "x.bam").write_bytes(bgzf(header(references=[(b"c", 100_000)]) + reads))
        for command in ("depth IN", "flagstat IN"):
            assert_alike(command, archive_of(here / "x.bam", here / "x.rsk"), "x.bam")


def test_damage_still_fails(sample_bam, here):
    archive = archive_of(sample_bam, here / "x.rsk")
    for step in range(400, 600):
        damage(archive, step / 1000)
    assert b"checksum" in run(RANSACK, "exec", "--", "samtools", "depth", "ransack:x.rsk", status=1).stderr


def test_calls_reach_an_htslib_that_a_module_loaded(archive, sample_bam):
    script = "import pysam, sys; print(pysam.AlignmentFile(sys.argv[1]).count('chr2'), pysam.flagstat(sys.argv[1]))"
    expected = run(sys.executable, "-c", script, sample_bam).stdout
    for name in (sample_bam, f"ransack:{archive}"):
        assert ransack("exec", "-q", "--", sys.executable, "-c", script, name) == expected
