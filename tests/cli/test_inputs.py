"""Files as people save them, and no quiet repairs."""

import bz2
import gzip
import lzma
import math
import re
import struct

import bam_bytes
import pytest
from programs import RANSACK, ransack, refusal, run

HEADER = "@HD\tVN:1.6\n@SQ\tSN:c\tLN:100\n@CO\tMüller, 東京, 🐟\n"
RECORDS = "r1\t0\tc\t5\t9\t4M\t*\t0\t0\tACGT\tIIII\tXZ:Z:naïve\nr2\t4\t*\t0\t0\t*\t*\t0\t0\tAC\t*\n"
CLEAN = (HEADER + RECORDS).encode()
WINDOWS = (HEADER + RECORDS).replace("\n", "\r\n")
SAVED = {
    "crlf": WINDOWS.encode(),
    "byte-order mark": b"\xef\xbb\xbf" + CLEAN,
    "blank lines at the end": CLEAN + b"\n\r\n \n",
    "blank lines elsewhere": ("\n" + HEADER + "\n" + RECORDS.replace("\n", "\n\n")).encode(),
    "no final newline": CLEAN[:-1],
    "powershell": b"\xff\xfe" + WINDOWS.encode("utf-16-le"),
    "utf-16 big-endian": b"\xfe\xff" + WINDOWS.encode("utf-16-be"),
    "utf-16 without a mark": WINDOWS.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN),
    "gzip in two members": gzip.compress(CLEAN[:50]) + gzip.compress(CLEAN[50:]),
    "bgzip": bam_bytes.bgzf(CLEAN, size=40),
    "gzipped powershell": gzip.compress(WINDOWS.encode("utf-16")),
}
READERS = [["compress", "-o", "out.rsk", "in"], ["columns", "-c", "POS", "-o", "out.tsv", "in"], ["split", "in", "out"]]


def restored(sam, *options):
    return ransack("decompress", "-", input=ransack("compress", *options, "-", input=sam))


def with_field(column, value):
    fields = ["r", "0", "c", "5", "9", "4M", "*", "0", "0", "ACGT", "IIII", "NM:i:0"]
    fields[column] = value
    return (HEADER + "\t".join(fields) + "\n").encode()


@pytest.mark.parametrize("form", SAVED)
def test_however_sam_was_saved(here, form):
    name = "données: de l'été.vcf"
    (here / name).write_bytes(SAVED[form])
    ransack("compress", name)
    assert ransack("decompress", name + ".rsk") == CLEAN
    assert ransack("columns", "-c", "QNAME,QUAL,XZ", name) == "r1\tIIII\tnaïve\nr2\t*\t*\n".encode()
    ransack("split", name, "file: columns")
    assert ransack("join", "file: columns") == CLEAN


def test_bytes_that_are_not_utf8_survive():
    latin1 = CLEAN.replace("ü".encode(), b"\xfc").replace("ï".encode(), b"\xef")
    assert restored(latin1) == latin1


@pytest.mark.parametrize("command", READERS, ids=lambda words: words[0])
@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (gzip.compress(b""), "empty"),
        (b"@read1 x\nACGT\n+\nIIII\n", "FASTQ"),
        (b"@r1\tMM:Z:C+m;\n" + b"ACGT" * 9000 + b"\n+\n", "FASTQ"),
        (b"@AB\nACGT\n+\nIIII\n", "FASTQ"),
        (gzip.compress(b"@read1\r\nACGT\r\n+\r\nIIII\r\n"), "FASTQ"),
        (b"##fileformat=VCFv4.2\n#CHROM\tPOS\n", "VCF"),
        (bam_bytes.bgzf(b"##fileformat=VCFv4.2\n"), "VCF"),
        (b">chr1\nACGT\n", "FASTA"),
        (bz2.compress(CLEAN), "bzcat"),
        (lzma.compress(CLEAN), "xzcat"),
        (b"\x89\x02\x03\x00", "binary data"),
        (b"name,age\n", "line 1: a SAM record has 11 or more tab-separated fields"),
        (CLEAN.replace(b"\n", b"\r"), "line 1: a carriage return"),
        (CLEAN + CLEAN, "line 6: the header line"),
        (CLEAN[:-6], "line 5: a SAM record has 11"),
        (with_field(10, "III"), "line 4: SEQ has 4 bases, but QUAL has 3"),
        (with_field(11, "").replace(b"\t\n", b" \n"), "ends in a space"),
        (gzip.compress(CLEAN)[:-9], "cut short"),
        (bam_bytes.bgzf_block(CLEAN), "cut short"),
        (SAVED["powershell"][:-1], "UTF-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_for_what_they_are(here, command, content, cause):
    (here / "in").write_bytes(content)
    message = refusal(*command)
    assert message.startswith("ransack: in: ") and cause in message
    assert [path.name for path in here.iterdir()] == ["in"]


def test_mapped_sam_without_sq_lines(here):
    (here / "in").write_text(RECORDS)
    for command in READERS[:2]:
        assert re.search(r"line 1: .*@SQ.*samtools view -h.*-T REF.fa", refusal(*command))
    (here / "data:ref.fa").write_text(">c\nACGTACGTAC\n")
    assert restored(RECORDS.encode(), "-T", "data:ref.fa") == ("@SQ\tSN:c\tLN:10\n" + RECORDS).encode()


@pytest.mark.parametrize(
    "column, value",
    [(1, "65535"), (2, "*"), (3, "0"), (3, "2147483647"), (5, "*"), (6, "="), (7, "9"), (8, "-2147483648")]
    + [(11, tag) for tag in ("XF:f:nan", "XF:f:-inf", "XH:H:0aFF", "XB:B:I,1", "XA:A: ", "XX:i:1\tXX:i:2", "XD:d:0.5")],
)
def test_what_bam_can_hold_comes_back_as_typed(column, value):
    assert restored(with_field(column, value)) == with_field(column, value)


@pytest.mark.parametrize(
    "column, typed, printed",
    [
        (3, "005", "5"),
        (5, "04M", "4M"),
        (6, "c", "="),
        (8, "+7", "7"),
        (9, "acgt", "ACGT"),
        (11, "XF:f:1.50", "XF:f:1.5"),
        (11, "XF:f:3.14159265", "XF:f:3.14159"),
        (11, "XI:i:-0", "XI:i:0"),
        (11, "XB:B:c,+1,01", "XB:B:c,1,1"),
        (11, "XI:i:1\t", "XI:i:1"),
    ],
)
def test_the_documented_changes_of_spelling(column, typed, printed):
    assert restored(with_field(column, typed)) == with_field(column, printed)


@pytest.mark.parametrize(
    "column, value, cause",
    [
        (0, "n" * 255, "QNAME"),
        (0, "a\0b", "NUL"),
        (1, "65536", "FLAG"),
        (1, "010", "FLAG"),
        (2, "other", "'other'"),
        (3, "2147483648", "POS"),
        (3, "18446744073709551621", "POS"),
        (4, "256", "MAPQ"),
        (5, "5M", "CIGAR"),
        (5, "4M268435456N", "too long"),
        (6, "other", "'other'"),
        (8, "", "TLEN is empty"),
        (9, "ACGU", "'U'"),
        (9, "A.GT", "'.'"),
        (10, "I II", "QUAL"),
        (11, "XI:i:4294967296", "XI:i"),
        (11, "XF:f:1e39", "XF:f"),
        (11, "XF:f:1e-46", "XF:f"),
        (11, "XF:f:1,5", "XF:f"),
        (11, "XB:B:C,256", "XB:B"),
        (11, "XB:B:C,1,,2", "XB:B"),
        (11, "XA:A:ab", "XA:A"),
    ],
    ids=lambda value: str(value)[:12].replace("\0", ""),
)
def test_what_bam_cannot_hold_is_refused_with_its_line(column, value, cause):
    message = refusal("compress", "-", input=with_field(column, value))
    assert "standard input: line 4: " in message and cause in message


@pytest.mark.parametrize("line", ["@SQ\tSN:c\tLN:5", "@SQ\tSN:d", "@SQ\tLN:5", "@SQ\tSN:d\tLN:1e3"])
def test_a_bad_sq_line_is_refused_with_its_line(line):
    assert "line 5: " in refusal("compress", "-", input=f"\n{HEADER}{line}\n".encode())


@pytest.mark.parametrize("threads", [1, 3])
def test_line_numbers_hold_across_chunks_and_threads(here, sample_sam, threads):
    lines = sample_sam.read_bytes().splitlines(keepends=True)
    lines[7000] = lines[7900] = b"broken\n"
    (here / "a.sam").write_bytes(b"".join(lines))
    for path in ("-", "a.sam"):
        assert "line 7001: " in refusal("compress", "-@", threads, path, input=b"".join(lines))


def test_the_cases_that_htslib_alters(shared):
    for name in ("awkward", "altered-mapped-at-zero", "altered-mapped-without-cigar"):
        sam = (shared / f"cases/{name}.sam").read_bytes()
        assert restored(sam) == sam
    for name in ("altered-rna-base", "altered-unknown-contig"):
        assert f"{name}.sam: line 3: " in refusal("compress", "-o", "-", shared / f"cases/{name}.sam")


def number(text):
    """To the six digits that are printed."""
    value = struct.unpack("f", struct.pack("f", float(text)))[0]
    return "nan" if math.isnan(value) else pytest.approx(value, rel=1e-5, abs=0)


def values(sam):
    """A file's lines with the changes of spelling taken out."""
    rows = []
    for line in filter(None, sam.split(b"\n")):
        row = line.split(b"\t")
        if not line.startswith(b"@"):
            for column in (1, 3, 4, 7, 8):
                row[column] = int(row[column])
            row[6], row[9] = row[2] if row[6] == b"=" else row[6], row[9].upper()
            for column, tag in enumerate(row[11:], 11):
                if tag[3:4] in (b"i", b"f"):
                    row[column] = (tag[:5], int(tag[5:]) if tag[3:4] == b"i" else number(tag[5:]))
                elif tag[3:4] == b"B":
                    row[column] = (tag[:6], [(number if tag[5:6] == b"f" else int)(x) for x in tag.split(b",")[1:]])
        rows.append(row)
    return rows


def test_valid_conformance_files_keep_their_values(shared):
    paths = sorted(shared.glob("conformance/sam/passed/*.sam"))
    assert len(paths) > 70
    for path in paths:
        if path.name == "seq.warn.sam":
            assert "'U'" in refusal("compress", "-o", "-", path)
        else:
            assert values(restored(path.read_bytes())) == values(path.read_bytes()), path.name


def test_invalid_conformance_files_are_refused_or_keep_their_values(shared):
    outcomes = set()
    for path in sorted(shared.glob("conformance/sam/failed/*.sam")):
        done = run(RANSACK, "compress", "-o", "-", path, status=None)
        outcomes.add(done.returncode)
        if done.returncode == 0:
            assert values(ransack("decompress", "-", input=done.stdout)) == values(path.read_bytes()), path.name
        else:
            assert re.search(rf"{path.name}: line \d+: ", done.stderr.decode(errors="replace")), path.name
    assert outcomes == {0, 1}


@pytest.mark.parametrize("command", READERS, ids=lambda words: words[0])
@pytest.mark.parametrize("level, threads", [(0, 1), (0, 2), (1, 1), (1, 2)])
def test_bam_that_is_cut_short_or_damaged(here, command, level, threads):
    command = [*command, "--threads", threads]
    header, read = bam_bytes.header(), bam_bytes.record(bases=b"\x12", quals=b"\1\2")
    blocks = [bam_bytes.bgzf_block(part, level) for part in (header, read * 50, read * 50)]
    whole = b"".join(blocks) + bam_bytes.bgzf_block(b"")
    middle = len(blocks[0]) + len(blocks[1]) // 2
    cuts = [20, len(blocks[0]), middle, len(blocks[0] + blocks[1]), len(whole) - 28, len(whole) - 20, len(whole) - 1]
    for cut in cuts:
        (here / "in").write_bytes(whole[:cut])
        assert "in: truncated" in refusal(*command), cut
    for content, cause in [
        (whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :], f"block at byte {len(blocks[0])}"),
        (whole + b"text appended by mistake", f"block at byte {len(whole)}"),
        (bam_bytes.bgzf(header + read + read[:-1]), "inside record 2"),
        (bam_bytes.bgzf(header[:-1]), "header"),
        (bam_bytes.bgzf(header + read + read[:20] + b"\xff" + read[21:]), "record 2"),
    ]:
        (here / "in").write_bytes(content)
        assert cause in refusal(*command)
    assert [path.name for path in here.iterdir()] == ["in"]
