"""compress --against: what it saves, that any FASTA is safe, and how a reader finds the reference."""

import csv
import gzip
import json
import os
import re
import struct
from pathlib import Path

import pytest
from bam_bytes import bgzf, inflate
from genomes import fasta, md5, mutated, random_genome, reads
from library import write_archive
from programs import BUILD, RANSACK, ransack, refusal, run, samtools, shared_files, unsanitized

GENOME = random_genome({"chr1": 500_000, "chr2": 300_000, "chrM": 16_000})
SMALL_CONTIGS = random_genome({f"t{number}": 400 + number % 50 for number in range(600)})


@pytest.fixture(scope="module")
def shallow():
    """Several pages, at a depth of about 1."""
    return reads(GENOME, 12_000)


@pytest.fixture(scope="module")
def plain_bytes(shallow):
    return len(ransack("compress", "-q", "-", input=shallow))


@pytest.fixture
def stored(here, shallow):
    """x.rsk, whose reference has since moved to moved.fa."""
    store(shallow, fasta(GENOME))
    os.rename("ref.fa", "moved.fa")
    return shallow


def store(sam, reference):
    """Writes x.rsk against ref.fa, checks that it is exact, and returns its size and the messages."""
    Path("ref.fa").write_bytes(reference)
    messages = run(RANSACK, "compress", "--verify", "--against", "ref.fa", "-fo", "x.rsk", "-", input=sam).stderr
    assert ransack("decompress", "x.rsk") == sam
    return os.path.getsize("x.rsk"), messages.decode()


def store_in_slices(sam, genome):
    Path("ref.fa").write_bytes(fasta(genome))
    stream = inflate(samtools("view", "--no-PG", "-u", "-", input=sam))
    write_archive("x.rsk", stream, 200_000, against="ref.fa")
    return Path("x.rsk").read_bytes()


def contigs_of(*words, **options):
    return json.loads(ransack("info", "--json", *words, **options))["reference_contigs"]


def fill_cache(genome):
    for bases in genome.values():
        path = Path("cache", md5(bases)[:2], md5(bases)[2:])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(bases)
    return "cache/%2s/%s"


def frames_of(archive):
    """The kind, offset and length of each."""
    at = 0
    while at < len(archive):
        kind, size = struct.unpack_from("<5xc2xI", archive, at)
        yield kind, at, 72 + size
        at += 72 + size


def with_base_changed(genome, name, at):
    bases = genome[name]
    return {**genome, name: bases[:at] + ("C" if bases[at] == "A" else "A") + bases[at + 1 :]}


def records_in(sam):
    return [line for line in sam.splitlines() if not line.startswith(b"@")]


SAME_BASES = {
    "plain": lambda: fasta(GENOME),
    "soft-masked": lambda: fasta({name: bases[:9000].lower() + bases[9000:] for name, bases in GENOME.items()}),
    "CRLF": lambda: fasta(GENOME, 70, "\r\n"),
    "bgzip": lambda: bgzf(fasta(GENOME)),
    "gzip": lambda: gzip.compress(fasta(GENOME), 1),
    "reordered": lambda: fasta({"extra": "ACGT", **dict(reversed(GENOME.items()))}, 10**9),
}


@pytest.mark.parametrize("layout", SAME_BASES)
def test_it_saves_the_bases_however_the_fasta_is_saved(here, shallow, plain_bytes, layout):
    size, messages = store(shallow, SAME_BASES[layout]())
    assert size < 0.6 * plain_bytes and "warning" not in messages
    expected = [{"name": n, "length": len(b), "md5": md5(b), "path": str(here / "ref.fa")} for n, b in GENOME.items()]
    assert contigs_of("x.rsk") == expected
    assert sorted(os.listdir()) == ["ref.fa", "x.rsk"]
    Path("ref.fa").write_bytes(fasta(GENOME, 33))
    assert ransack("decompress", "x.rsk") == shallow


# The most that each may be of an archive without a reference, and the warning that it earns.
OTHER_BASES = {
    "IUPAC": (lambda: {name: re.sub("ACGTA.", "RYKMN-", bases) for name, bases in GENOME.items()}, 0.75, ""),
    "a contig missing": (lambda: {"chr1": GENOME["chr1"]}, 0.85, "lacks, such as chr2"),
    "a contig cut short": (lambda: {**GENOME, "chr2": GENOME["chr2"][:250_050], "chrM": ""}, 0.7, ""),
    "masked": (lambda: {**GENOME, "chr1": GENOME["chr1"][:400_000] + 100_000 * "N"}, 0.7, ""),
    "shifted": (lambda: {**GENOME, "chr1": GENOME["chr1"][:99_000] + GENOME["chr1"][99_007:]}, 0.9, "other bases"),
    "another build": (lambda: mutated(GENOME, 0.001, seed=9), 0.65, ""),
    "another strain": (lambda: mutated(GENOME, 0.05, seed=9), 0.8, "MD or NM"),
    "another genus": (lambda: mutated(GENOME, 0.38, seed=9), 1.01, "does not fit"),
    "unrelated": (lambda: random_genome(dict.fromkeys(GENOME, 500_000), seed=9), 1, "needs no reference"),
    "other names": (lambda: {name[3:]: bases for name, bases in GENOME.items()}, 1, "lacks, such as chr1"),
}


@pytest.mark.parametrize("kind", OTHER_BASES)
def test_a_reference_that_fits_badly_is_safe(here, shallow, plain_bytes, kind):
    genome, most, warning = OTHER_BASES[kind]
    size, messages = store(shallow, fasta(genome()))
    assert size <= most * plain_bytes
    assert warning in messages if warning else "warning" not in messages


@pytest.mark.parametrize("tags", (True, False))
@pytest.mark.parametrize("in_order", (True, False))
def test_deep_reads_of_a_distant_donor_cost_no_more(here, tags, in_order):
    genome = {"chrM": GENOME["chrM"]}
    sam = reads(genome, 6000, donor=mutated(genome, 0.1), in_order=in_order, tags=tags)
    assert store(sam, fasta(genome))[0] < len(ransack("compress", "-q", "-", input=sam))


def test_it_is_never_the_default_and_can_be_undone(stored, plain_bytes):
    assert len(ransack("compress", "-q", "-T", "moved.fa", "-", input=stored)) == plain_bytes
    ransack("compress", "-q", "-T", "moved.fa", "x.rsk", "-o", "y.rsk")
    os.remove("moved.fa")
    assert ransack("decompress", "y.rsk") == stored
    assert contigs_of("y.rsk") == []


def test_the_original_can_be_removed_and_made_again(here, shallow):
    Path("ref.fa").write_bytes(fasta(GENOME))
    original = bgzf(inflate(samtools("view", "--no-PG", "-u", "-", input=shallow)), level=6)
    Path("x.bam").write_bytes(original)
    ransack("compress", "--against", "ref.fa", "--keep-checksum", "--rm", "x.bam")
    assert sorted(os.listdir()) == ["ref.fa", "x.rsk"]
    assert f"found in {here / 'ref.fa'}".encode() in ransack("verify", "x.rsk")
    ransack("decompress", "-o", "y.bam", "x.rsk")
    assert Path("y.bam").read_bytes() == original


def test_bisulfite_reads_gain_too(here):
    genome = {"chr1": GENOME["chr1"][:200_000]}
    sam = reads(genome, 2000, donor={"chr1": re.sub("C(?!G)", "T", genome["chr1"])})
    size, messages = store(sam, fasta(genome))
    assert size < 0.7 * len(ransack("compress", "-q", "-", input=sam)) and "warning" not in messages


def test_the_threads_do_not_change_the_archive(here):
    sam = reads(SMALL_CONTIGS, 4000, in_order=False)
    archive = store_in_slices(sam, SMALL_CONTIGS)
    write_archive("y.rsk", inflate(ransack("decompress", "-u", "x.rsk")), 200_000, against="ref.fa", threads=3)
    assert Path("y.rsk").read_bytes() == archive


def test_a_bad_option_is_refused_before_anything_is_written(here, shallow):
    Path("x.sam").write_bytes(shallow)
    Path("ref.fa").write_bytes(fasta(GENOME))
    assert "absent.fa" in refusal("compress", "--against", "absent.fa", "x.sam")
    assert "not FASTA" in refusal("compress", "--against", "x.sam", "x.sam")
    assert "-T" in refusal("compress", "--against", "ref.fa", "-o", "x.cram", "x.sam", status=2)
    assert "ref.fa" in refusal("compress", "--against", "ref.fa", "-fo", "ref.fa", "x.sam")
    assert sorted(os.listdir()) == ["ref.fa", "x.sam"] and Path("ref.fa").read_bytes() == fasta(GENOME)


READERS = ("decompress x.rsk", "decompress --salvage x.rsk", "verify x.rsk", "columns -c SEQ x.rsk", "split x.rsk out")


@pytest.mark.parametrize("command", READERS)
def test_each_reader_names_what_is_missing_or_different(stored, command):
    Path("wrong.fa").write_bytes(fasta({**GENOME, "chr1": mutated(GENOME, 0.0001)["chr1"]}))
    for options in ((), ("-T", "wrong.fa")):
        message = refusal(*command.split(), *options)
        for part in ("contig chr1", md5(GENOME["chr1"]), "-T", "RANSACK_REFERENCE", "REF_PATH", "REF_CACHE"):
            assert part in message
        assert ("different sequence" in message) == bool(options) and "salvage" not in message
    ransack(*command.split(), "-q", "-T", "moved.fa")


def test_a_url_is_refused_as_a_reference_and_not_shown(stored):
    url = "http://someone:SECRET@127.0.0.1:0/ref.fa?token=SECRET"
    for message in (
        refusal("compress", "-T", "moved.fa", "--against", url, "-o", "y.rsk", "x.rsk"),
        refusal("decompress", "-T", url, "x.rsk"),
        refusal("compress", "-T", url, "-o", "y.rsk", "-", input=b"@SQ\tSN:c\tLN:9\n"),
        refusal("decompress", "x.rsk", env={"RANSACK_REFERENCE": url}),
    ):
        assert "a local file, not a URL" in message and "SECRET" not in message


def test_the_reference_is_found_in_each_place(stored):
    cache = fill_cache(GENOME)
    Path("wrong.fa").write_bytes(fasta(mutated(GENOME, 0.001)))
    for env in (
        {"RANSACK_REFERENCE": "moved.fa"},
        {"REF_PATH": cache},
        {"RANSACK_REFERENCE": "wrong.fa", "REF_CACHE": cache},
    ):
        assert ransack("decompress", "x.rsk", env=env) == stored
        assert ransack("decompress", "-", input=Path("x.rsk").read_bytes(), env=env) == stored
    assert ransack("decompress", "-T", "moved.fa", "x.rsk", env={"RANSACK_REFERENCE": "wrong.fa"}) == stored
    os.rename("moved.fa", "ref.fa")
    assert ransack("decompress", os.path.abspath("x.rsk"), cwd="cache") == stored
    assert "wrong.fa" in refusal("verify", "-T", "wrong.fa", "x.rsk")


def test_what_needs_no_bases_needs_no_reference(stored):
    fields = "QNAME,FLAG,RNAME,POS,MAPQ,CIGAR,RNEXT,PNEXT,TLEN"
    expected = [line.rsplit(b"\t", line.count(b"\t") - 8)[0] for line in records_in(stored)]
    assert ransack("columns", "-c", fields, "x.rsk").splitlines() == expected
    assert md5(GENOME["chrM"]).encode() in ransack("info", "x.rsk")


def test_a_region_needs_only_the_bases_that_it_reads(stored):
    expected = ransack("decompress", "-T", "moved.fa", "x.rsk", "chr1:1000-2000")
    Path("part.fa").write_bytes(fasta({"chr1": GENOME["chr1"][:450_000] + 50_000 * "A", "chr2": GENOME["chr2"]}))
    assert ransack("decompress", "-T", "part.fa", "x.rsk", "chr1:1000-2000") == expected
    assert "different sequence" in refusal("decompress", "-T", "part.fa", "x.rsk", "chr1:460000-461000")


def test_one_changed_base_is_noticed(stored):
    at = int(next(line for line in records_in(stored) if b"\tchr2\t" in line).split(b"\t")[3])
    Path("wrong.fa").write_bytes(fasta(with_base_changed(GENOME, "chr2", at)))
    done = run(RANSACK, "columns", "-c", "SEQ", "-T", "wrong.fa", "x.rsk", status=1)
    assert b"contig chr2" in done.stderr
    assert ransack("columns", "-c", "SEQ", "-T", "moved.fa", "x.rsk").startswith(done.stdout)


def test_a_large_fasta_is_not_searched_for_a_contig_that_has_not_moved(here, shallow):
    blocks = bytearray(bgzf(fasta({"filler": 5_000_000 * "A", **GENOME})))
    store(shallow, blocks)
    blocks[10_000] ^= 0xFF  # a search would meet this
    Path("ref.fa").write_bytes(blocks)
    assert ransack("decompress", "x.rsk") == shallow
    assert "corrupt" in refusal("compress", "--against", "ref.fa", "-", input=shallow)


@pytest.mark.parametrize("in_order", (True, False))
def test_many_small_contigs_are_each_described_once(here, in_order):
    sam = reads(SMALL_CONTIGS, 6000, in_order=in_order)
    archive = store_in_slices(sam, SMALL_CONTIGS)
    contigs = contigs_of("x.rsk")
    assert len(contigs) > 550 and contigs == contigs_of("-", input=archive)
    assert all(contig["md5"] == md5(SMALL_CONTIGS[contig["name"]]) for contig in contigs)
    assert sum(archive.count(bytes.fromhex(contig["md5"])) for contig in contigs) < 1.1 * len(contigs)
    os.remove("ref.fa")
    env = {"REF_PATH": fill_cache(SMALL_CONTIGS)}
    assert ransack("decompress", "-", input=archive, env=env) == sam
    assert ransack("decompress", "--salvage", "x.rsk", env=env) == sam
    wanted = [line for line in records_in(sam) if b"\tt500\t" in line]
    assert records_in(ransack("decompress", "x.rsk", "t500", env=env)) == wanted
    ransack("verify", "-q", "x.rsk", env=env)


@pytest.mark.parametrize(
    "genome, lost", ((GENOME, b"H"), (SMALL_CONTIGS, b"r"), (SMALL_CONTIGS, b"Hr")), ids=("header", "contigs", "both")
)
def test_salvage_keeps_every_slice_that_is_whole(here, genome, lost):
    sam = reads(genome, 4000, in_order=False)
    archive = bytearray(store_in_slices(sam, genome))
    for kind in lost:
        archive[next(at for found, at, _ in frames_of(archive) if found[0] == kind) + 75] ^= 1
    Path("x.rsk").write_bytes(archive)
    salvaged = run(RANSACK, "decompress", "--salvage", "-T", "ref.fa", "x.rsk", status=1).stdout
    saved, original = ([line.split(b"\t")[3:] for line in records_in(text)] for text in (salvaged, sam))
    assert saved == original


@unsanitized
def test_the_plugin_finds_it_too(stored):
    env = {"HTS_PATH": BUILD / "lib/htslib"}
    done = run("samtools", "view", "ransack:x.rsk", env=env, status=1)
    assert md5(GENOME["chr1"]).encode() in done.stderr and done.stdout == b""
    env["RANSACK_REFERENCE"] = "moved.fa"
    assert samtools("view", "--no-PG", "-h", "ransack:x.rsk", env=env) == stored
    expected = records_in(ransack("decompress", "-T", "moved.fa", "x.rsk", "chr2:5000-9000"))
    assert samtools("view", "ransack:x.rsk", "chr2:5000-9000", env=env).splitlines() == expected


@pytest.mark.parametrize("table", shared_files("corpus-wide/cram-sizes.tsv"))
def test_real_files_are_smaller_than_cram_with_the_same_reference(here, table):
    rows = [row for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t") if row["reference"]]
    assert rows
    for row in rows:
        bam = table.with_name(row["file"])
        ransack("compress", "-qf", "--against", table.with_name(row["reference"]), "-o", "x.rsk", bam)
        ransack("verify", "-q", "x.rsk", bam)
        assert os.path.getsize("x.rsk") <= 0.95 * int(row["ref_archive"]) and contigs_of("x.rsk")
