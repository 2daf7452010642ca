"""-L: regions from a BED file, held against samtools view -M -L."""

import gzip
import random
import re
import shutil
from pathlib import Path

import pytest
from bam_bytes import bgzf, inflate
from library import write_archive
from programs import RANSACK, ransack, refusal, run, samtools, shared_files, unsanitized

CLEAN = "chr1\t1000\t2000\nchr1\t1500\t2500\nchr1\t2520\t2530\nchr2\t7000\t10000\n"


@pytest.fixture(scope="module")
def archive(sample_bam, tmp_path_factory):
    path = tmp_path_factory.mktemp("bed") / "sample.rsk"
    write_archive(path, inflate(sample_bam.read_bytes()), 30000)
    return path


def bed(content):
    Path("x.bed").write_bytes(content.encode() if isinstance(content, str) else content)
    return "x.bed"


def random_bed(bam, seed, count):
    """Near the reads, in no order."""
    chance = random.Random(seed)
    places = [line.split("\t")[2:4] for line in samtools("view", "-F4", bam).decode().splitlines()]
    lines = []
    for name, position in chance.choices(places, k=count):
        start = max(0, int(position) + chance.randint(-300, 300))
        lines.append(f"{name}\t{start}\t{start + chance.choice([1, 2, 50, 400])}\n")
    return bed("".join(lines))


def names_and_positions(sam):
    return b"".join(b"%s\t%s\n" % (row[0], row[3]) for row in (line.split(b"\t") for line in sam.splitlines()))


@pytest.mark.parametrize("count", [1, 10, 300])
def test_every_kind_of_input_gives_what_samtools_does(here, archive, sample_bam, sample_sam, count):
    expected = samtools("view", "-M", "-L", random_bed(sample_bam, count, count), sample_bam)
    assert expected
    assert ransack("decompress", "--no-header", "-L", "x.bed", archive) == expected
    assert ransack("decompress", "--no-header", "-L", "x.bed", "-", input=archive.read_bytes()) == expected
    assert ransack("decompress", "--no-header", "--salvage", "-L", "x.bed", archive) == expected
    assert samtools("view", "-", input=ransack("decompress", "-O", "bam", "-L", "x.bed", archive)) == expected
    shutil.copy(sample_bam, "bare.bam")
    samtools("view", "-O", "cram,no_ref,seqs_per_slice=500", "-o", "x.cram", sample_bam)
    samtools("index", "x.cram")
    for source in (archive, sample_bam, sample_sam, "bare.bam", "x.cram"):
        assert ransack("columns", "-c", "QNAME,POS", "-L", "x.bed", source) == names_and_positions(expected)


@pytest.mark.parametrize("bam", shared_files("corpus/rnaseq.bam") + shared_files("corpus/hifi.bam"))
def test_spliced_and_long_reads_come_once(here, bam):
    shutil.copy(bam, "x.bam")
    samtools("index", "x.bam")
    ransack("compress", "x.bam")
    expected = samtools("view", "-M", "-L", random_bed("x.bam", 1, 40), "x.bam")
    assert ransack("decompress", "--no-header", "-L", "x.bed", "x.rsk") == expected
    assert ransack("columns", "-c", "QNAME,POS", "-L", "x.bed", "x.bam") == names_and_positions(expected)


@unsanitized
@pytest.mark.parametrize("command", [["decompress"], ["columns", "-c", "QNAME"]])
def test_no_part_of_the_archive_is_fetched_again_for_another_region(here, archive, sample_bam, command):
    if not shutil.which("strace") or run("strace", "true", status=None).returncode != 0:
        pytest.skip("strace is absent, or may not trace")

    def fetched(*words):
        run("strace", "-y", "-o", "calls", "--trace=read,pread64", RANSACK, *command, "-@1", archive, *words)
        calls = Path("calls").read_text().splitlines()
        return sum(int(call.rpartition(" = ")[2]) for call in calls if f"{archive.name}>" in call)

    assert 0 < fetched("-L", random_bed(sample_bam, 1, 3000)) <= fetched()


SAVED = {
    "track and comments": 'browser position chr1:1-9\ntrack name="a b"\n#chrom\tstart\n\n  \n' + CLEAN + "# end\n",
    "titles": "chrom\tchromStart\tchromEnd\n" + CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "mark": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.encode("utf-16"),
    "spaces": " " + CLEAN.replace("\t", "  "),
    "more columns": CLEAN.replace("\n", "\ta gene\t0\t+\n"),
    "from R": CLEAN.replace("10000", "1e+04"),
    "from R, with its quotes": '"chr"\t"start"\t"end"\n' + re.sub(r"(chr.)", r'"\1"', CLEAN),
    "every cell quoted": re.sub(r"(\S+)", r'"\1"', CLEAN),
    "from pandas": re.sub(r"\t(\d+)", r"\t\1.0", CLEAN),
    "gzip": gzip.compress(CLEAN.encode()),
    "bgzip": bgzf(CLEAN.encode(), size=20),
    "unsorted and repeated": "".join(reversed(CLEAN.splitlines(True))) * 50000,
}


@pytest.mark.parametrize("form", SAVED)
def test_bed_as_people_save_it(here, archive, sample_bam, form):
    expected = samtools("view", "-M", "-L", bed(CLEAN), sample_bam)
    assert expected and ransack("decompress", "--no-header", "-L", bed(SAVED[form]), archive) == expected


@pytest.mark.parametrize(
    "lines, regions",
    [
        ("chr1\t5000\n", []),
        ("chr2\t0\t99999999999\n", []),
        (CLEAN, ["chr1:1800-2525", "chr2:9000"]),
    ],
)
def test_edges(here, archive, sample_bam, lines, regions):
    expected = samtools("view", "-M", "-L", bed(lines), sample_bam, *regions)
    assert ransack("decompress", "--no-header", "-L", "x.bed", archive, *regions) == expected


def test_no_regions_give_no_records(here, archive, sample_bam):
    assert ransack("decompress", "--no-header", "-L", bed(CLEAN), archive, "chr1:2505-2510") == b""
    for empty in ("", "track name=nothing\n", "chr1\t5000\t5000\n"):
        assert ransack("decompress", "-L", bed(empty), archive) == ransack("decompress", "-H", archive)
        assert ransack("columns", "-c", "POS", "-L", "x.bed", sample_bam) == b""


def test_bed_from_a_pipe(here, archive):
    assert ransack("decompress", "-L", "-", archive, input=CLEAN.encode()) == ransack(
        "decompress", "-L", bed(CLEAN), archive
    )
    assert "only one" in refusal("decompress", "-L", "-", "-", input=archive.read_bytes(), status=2)


def test_names_of_another_convention(here, archive):
    for lines in ("1\t5\t9\n", CLEAN + "1\t5\t9\n"):
        assert "has 'chr1' for '1'" in refusal("decompress", "-L", bed(lines), "-o", "x.sam", archive)
    assert "has 'chr1' for '1'" in refusal("decompress", archive, "1:5-9")
    assert not Path("x.sam").exists()
    sam = b"@SQ\tSN:1\tLN:99\n@SQ\tSN:MT\tLN:99\n@SQ\tSN:2\tLN:99\tAN:chr2\nr\t0\t2\t6\t0\t1M\t*\t0\t0\tA\t*\n"
    for theirs, ours in (("chr1", "1"), ("chrM", "MT")):
        message = refusal("columns", "-c", "POS", "-L", bed(f"{theirs} 5 9"), "-", input=sam)
        assert f"has '{ours}' for '{theirs}'" in message
    assert ransack("columns", "-c", "POS", "-L", bed("chr2 5 9"), "-", input=sam) == b"6\n"


def test_references_that_the_header_lacks(here, archive):
    expected = ransack("decompress", "-L", bed(CLEAN), archive)
    done = run(RANSACK, "decompress", "-L", bed(CLEAN + "chrUn\t1\t2\nchrY\t1\t2\n"), archive)
    assert done.stdout == expected and b"x.bed: line 5: 'chrUn' names no reference" in done.stderr
    assert "'chrY' names no reference" in refusal("decompress", "-L", bed("chrY\t1\t2\n"), archive)


@pytest.mark.parametrize("line", ["chr1", "chr1 9 5", "chr1 -1 5", "chr1 1 5x", "chr1 1.5 9", "chr1,1,5", "chr1 a b"])
def test_bad_lines_are_named(here, archive, line):
    assert "x.bed: line 5" in refusal("decompress", "-L", bed(CLEAN.replace("\n", "\r\n") + line), archive)


@pytest.mark.parametrize(
    "line, cause",
    [
        ("chr1\t1.000\t2.000", "'1.000' is no position"),
        ("1\t1,000\t2,000", "'1,000' is no position"),
        ("chr1\t1000\tNA", "'NA' is no position"),
        ("chr1:1000-2000", "no tab or space follows 'chr1:1000-2000'"),
        ("chr1\t0", "a lone position counts from 1"),
    ],
)
def test_a_lone_bad_line_is_neither_guessed_nor_taken_for_titles(here, archive, line, cause):
    message = refusal("decompress", "-L", bed(line), archive)
    assert "x.bed: line 1" in message and cause in message


def test_other_files_are_not_bed(here, archive, sample_bam):
    assert "a BAM file, not BED" in refusal("decompress", "-L", sample_bam, archive)
    assert "a VCF file, not BED" in refusal("decompress", "-L", bed("##fileformat=VCFv4.2\nchr1\t5\t7\n"), archive)
    assert "cut short" in refusal("decompress", "-L", bed(gzip.compress(CLEAN.encode())[:-9]), archive)
    assert "no.bed: No such file" in refusal("decompress", "-L", "no.bed", archive)
    assert "also an input" in refusal("decompress", "-f", "-L", bed(CLEAN), "-o", "x.bed", archive)
