"""References that are not quite right, CRAM without names, BGZF with more subfields, and files joined by cat."""

import hashlib
import struct

import pytest
from bam_bytes import bgzf_blocks, inflate
from programs import RANSACK, ransack, refusal, run, samtools

BASES = "ACGTTGCAAGGCTTAACCGG"
MD5 = hashlib.md5(BASES.encode()).hexdigest()
READ = "r\t0\t{}\t1\t9\t9M\t*\t0\t0\tACGTTGCAA\t*\n"


@pytest.mark.parametrize("command", ["compress a.sam", "decompress a.rsk"])
def test_a_reference_is_checked_against_m5_before_anything_is_written(command, here):
    (here / "a.sam").write_text(f"@SQ\tSN:c\tLN:20\tM5:{MD5}\n" + READ.format("c"))
    (here / "soft.fa").write_text(f">c\n{BASES[:12].lower()}\n{BASES[12:]}\n")
    (here / "hard.fa").write_text(f">c\n{BASES[:-1]}N\n")
    ransack("compress", "a.sam")
    done = run(RANSACK, *command.split(), "-O", "cram", "-o", "-", "-T", "hard.fa", status=1)
    assert done.stdout == b"" and b"hard.fa: its 'c' has the MD5" in done.stderr
    ransack(*command.split(), "-o", "a.cram", "-T", "soft.fa")
    assert samtools("view", "-T", "soft.fa", "a.cram").startswith(READ.format("c")[:-1].encode())


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("together", [0, 1])
def test_a_missing_reference_is_not_called_damage(threads, together, here):
    """htslib takes another path, with another log, for a slice of several references."""
    sam = "@SQ\tSN:c\tLN:20\n@SQ\tSN:d:1\tLN:20\n" + READ.format("c") + READ.format("d:1")
    (here / "whole.fa").write_text(f">c\n{BASES}\n>d:1\n{BASES}\n")
    (here / "part.fa").write_text(f">c\n{BASES}\n")
    form = f"cram,embed_ref=0,multi_seq_per_slice={together}"
    samtools("view", "-T", "whole.fa", "-O", form, "-o", "a.cram", "-", input=sam.encode())
    samtools("index", "a.cram")
    (here / "whole.fa").unlink()
    for command in (["compress", "a.cram"], ["columns", "-c", "SEQ", "a.cram", "d:1"]):
        said = refusal(*command, "-@", threads, "-T", "part.fa")
        assert "needs the reference sequence 'd:1', which part.fa lacks" in said
        assert "needs the reference sequence" in refusal(*command, "-@", threads)


@pytest.mark.parametrize("name", ["lane1.cram", "run/lane1.cram", "-"])
def test_a_cram_without_names_gets_the_names_that_samtools_gives(name, here):
    (here / "run").mkdir()
    pair = "r\t99\tc\t1\t9\t4M\t=\t11\t14\tACGT\tIIII\nr\t147\tc\t11\t9\t4M\t=\t1\t-14\tACGT\tIIII\n"
    cram = samtools("view", "-O", "cram,no_ref,lossy_names=1", "-", input=f"@SQ\tSN:c\tLN:99\n{pair}".encode())
    (here / name).write_bytes(cram)
    expected = samtools("view", name, input=cram)
    assert not expected.startswith(b"r\t")
    archive = ransack("compress", "-o", "-", name, input=cram)
    assert ransack("decompress", "-", input=archive).endswith(expected)


def with_subfields(block, before, after):
    extra = before + b"BC\2\0" + struct.pack("<H", len(block) + len(before + after) - 1) + after
    return block[:10] + struct.pack("<H", len(extra)) + extra + block[18:]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(
    ("before", "after", "every"),
    [(b"", b"ZZ\2\0ab", 1), (b"BD\6\0BC\2\0ab", b"", 1), (b"A1\0\0", b"ZZ\x88\x13" + bytes(5000), 2)],
    ids=["after", "before", "long"],
)
def test_bgzf_blocks_may_have_further_subfields(threads, level, before, after, every, sample_bam, here):
    blocks = bgzf_blocks(inflate(sample_bam.read_bytes()), 50_000, level)
    blocks[::every] = [with_subfields(block, before, after) for block in blocks[::every]]
    whole, expected = b"".join(blocks), ransack("compress", "-o", "-", sample_bam)
    command = ("compress", "-@", threads, "-o", "-")
    for missing in (0, len(blocks[-1]), 1, len(whole) - len(blocks[0]) - len(blocks[1]) - 25):
        (here / "a.bam").write_bytes(whole[: len(whole) - missing])
        for name in ("a.bam", "-"):
            piped = {"input": (here / "a.bam").read_bytes()}
            if missing:
                assert "cut short" in refusal(*command, name, **piped)
            else:
                assert ransack(*command, name, **piped) == expected


@pytest.mark.parametrize("form", ["bam", "bam,level=0", "cram,no_ref"])
@pytest.mark.parametrize("command", ["compress -@ 1 both", "compress -@ 2 both", "columns -c POS both", "split both d"])
def test_files_joined_by_cat_get_a_message_that_names_samtools_cat(form, command, sample_bam, here):
    (here / "both").write_bytes(2 * samtools("view", "-O", form, sample_bam))
    assert "samtools cat" in refusal(*command.split())
