"""compress --keep-checksum gives the very same file back, or says that it cannot."""

import hashlib
import json
import os
import shutil
import struct
import zlib
from pathlib import Path

import pytest
from bam_bytes import bgzf, bgzf_block, bgzf_blocks, inflate
from originals import comes_back, is_refused
from programs import RANSACK, ransack, refusal, run, samtools, unsanitized

END = bgzf_block(b"")


@pytest.fixture(scope="module")
def stream(sample_bam):
    return inflate(sample_bam.read_bytes())


def odd_block(data):
    """No level of either library flushes half way."""
    deflater = zlib.compressobj(1, wbits=-15)
    half = len(data) // 2
    body = deflater.compress(data[:half]) + deflater.flush(zlib.Z_SYNC_FLUSH) + deflater.compress(data[half:])
    body += deflater.flush()
    return END[:16] + struct.pack("<H", len(body) + 25) + body + struct.pack("<II", zlib.crc32(data), len(data))


def odd_blocks(data, size=0xFF00):
    return [odd_block(data[at : at + size]) for at in range(0, len(data), size)]


def with_subfields(block, before=b"", after=b"XY\3\0abc"):
    extra = len(before) + len(after)
    size = struct.pack("<H", len(block) + extra - 1)
    return block[:10] + struct.pack("<H", 6 + extra) + before + block[12:16] + size + after + block[18:]


def saved(*blocks):
    Path("x.bam").write_bytes(b"".join(blocks))
    return "x.bam"


@pytest.mark.parametrize("level", [0, 1, None, 9])
def test_what_samtools_writes(here, sample_bam, level):
    samtools("view", "-O", "bam" if level is None else f"bam,level={level}", "-o", "x.bam", sample_bam, "chr1")
    added, plain = comes_back("x.bam")
    assert added <= 0.005 * plain


@pytest.mark.parametrize("level", range(10))
def test_every_level_of_zlib(here, stream, level):
    end = stream.index(b"chr2\0") + 9
    for _ in range(600):
        end += 4 + struct.unpack_from("<I", stream, end)[0]
    assert comes_back(saved(*bgzf_blocks(stream[:end], level=level)[:-1], END))[0] < 300


def test_after_reheader_and_cat(here, stream, sample_bam):
    saved(bgzf(stream, level=6))
    Path("new.sam").write_bytes(samtools("view", "-H", "x.bam") + b"@CO\ta new header\n")
    Path("reheaded.bam").write_bytes(samtools("reheader", "new.sam", "x.bam"))
    samtools("view", "-1", "-o", "fast.bam", sample_bam)
    samtools("cat", "-o", "joined.bam", "x.bam", "fast.bam", sample_bam)
    for bam in ("reheaded.bam", "joined.bam"):
        added, plain = comes_back(bam)
        assert added <= 0.005 * plain


def test_odd_blocks_are_kept_as_they_are(here, stream):
    blocks = bgzf_blocks(stream[300:-70000])[:-1]
    blocks[3] = with_subfields(blocks[3])
    blocks[4] = with_subfields(blocks[4], before=b"AA\2\0BC")
    blocks[5] = blocks[5][:4] + b"time\2\3" + blocks[5][10:]
    blocks[8:8] = [END] * 9 + [bgzf_block(b"", level=0)]
    tail = [odd_block(stream[-70000:-60000]), bgzf_block(stream[-60000:-1]), bgzf_block(stream[-1:])]
    added, _ = comes_back(saved(odd_block(stream[:300]), *blocks, *tail, END, END))
    assert added < len(tail[0]) + 1000


def test_subfields_in_every_block_cost_nothing(here, stream):
    assert comes_back(saved(*map(with_subfields, bgzf_blocks(stream))))[0] < 300


def test_the_archive_is_the_same_for_any_number_of_threads(here, stream):
    """Blocks so short that several levels fit them, and a level that keeps changing."""
    pieces = [stream[at : at + 1500] for at in range(0, len(stream), 1500)]
    saved(*(bgzf_block(piece, (9, 1, 4, 6, 2)[number // 20 % 5]) for number, piece in enumerate(pieces)), END)
    archives = {ransack("compress", "--keep-checksum", "-@", threads, "-o", "-", "x.bam") for threads in (1, 2, 7)}
    assert len(archives) == 1
    comes_back("x.bam")


def test_what_cannot_be_reproduced_is_refused(here, stream, sample_bam, sample_sam):
    assert "from byte 0 on" in is_refused(saved(*odd_blocks(stream), END))
    is_refused("-", input=Path("x.bam").read_bytes())
    good = bgzf(stream[:-400000])
    assert f"from byte {len(good)} on" in is_refused(saved(good, *odd_blocks(stream[-400000:]), END))
    samtools("view", "-O", "cram,no_ref", "-o", "x.cram", sample_bam)
    Path("x.sam.gz").write_bytes(bgzf(sample_sam.read_bytes()))
    Path("raw.bam").write_bytes(stream)
    ransack("compress", "-o", "plain.rsk", sample_bam)
    for other in (sample_sam, "x.cram", "x.sam.gz", "raw.bam"):
        is_refused(other)
    assert "made without --keep-checksum" in refusal("compress", "--keep-checksum", "-o", "new.rsk", "plain.rsk")
    assert not Path("new.rsk").exists()


@pytest.mark.parametrize("content", [b"", b"BAI\1" + bytes(8), b"@r\nACGT\n+\nIIII\n"])
def test_no_plain_archive_is_promised_for_what_holds_no_alignments(here, content):
    assert refusal("compress", "--keep-checksum", saved(content)) == refusal("compress", "x.bam")


def test_a_large_file_is_refused_before_it_is_read_through(here, stream):
    """Its second block is damaged, and a reading from the front would have stopped there."""
    good = bgzf_blocks(stream)
    saved(good[0], good[1][:-8] + bytes(4) + good[1][-4:], *good[2:] * 12, *odd_blocks(stream) * 4, END)
    assert Path("x.bam").stat().st_size > 8 << 20
    assert "checksum" in refusal("compress", "x.bam")
    is_refused("x.bam")


@pytest.mark.parametrize("threads", [1, 3])
def test_damage_is_called_damage(here, stream, threads):
    whole = bgzf(stream)
    second = len(bgzf_blocks(stream)[0])
    flipped = whole[: second + 18] + b"\7" + whole[second + 19 :]
    for damaged in (whole[:-28], whole[:-5000], whole + b"more", flipped):
        plain = refusal("compress", saved(damaged))
        assert refusal("compress", "--keep-checksum", "-@", threads, "x.bam") == plain
        assert not Path("x.rsk").exists()


@pytest.fixture
def kept(here, stream):
    """x.rsk, of an x.bam from zlib that is 400 days old, with its index."""
    saved(bgzf(stream, level=6))
    then = Path("x.bam").stat().st_mtime_ns - 400 * 86400 * 10**9
    os.utime("x.bam", ns=(then, then))
    samtools("index", "x.bam")
    ransack("compress", "--keep-checksum", "x.bam")
    return Path("x.bam").read_bytes()


def test_the_old_index_still_fits(kept):
    expected = samtools("view", "x.bam", "chr2:5000-9000")
    os.remove("x.bam")
    ransack("decompress", "-o", "x.bam", "x.rsk")
    done = run("samtools", "view", "x.bam", "chr2:5000-9000")
    assert expected and (done.stdout, done.stderr) == (expected, b"")


def test_so_does_one_that_was_closed_just_before_its_bam(kept):
    """As by samtools sort --write-index. One that is older still is in doubt, but is not called a misfit."""
    then = Path("x.bam").stat().st_mtime_ns
    os.utime("x.bam.bai", ns=(then, then - 5_000_000))
    ransack("decompress", "-f", "-o", "x.bam", "x.rsk")
    os.utime("x.bam.bai", ns=(then, then - 5 * 10**9))
    (warning,) = run(RANSACK, "decompress", "-f", "-o", "x.bam", "x.rsk").stderr.splitlines()
    assert b"x.bam.bai seems to fit, but is older" in warning


def test_the_index_of_another_deflation_does_not(kept):
    ransack("decompress", "-f", "-l", 1, "--write-index", "-o", "x.bam", "x.rsk")
    warning = run(RANSACK, "decompress", "-f", "-o", "x.bam", "x.rsk").stderr
    assert b"x.bam.bai" in warning and b"no longer fits" in warning


def test_an_index_of_the_original_is_written(kept):
    ransack("decompress", "--write-index", "-o", "y.bam", "x.rsk")
    assert Path("y.bam").read_bytes() == kept
    assert Path("y.bam.bai").read_bytes() == Path("x.bam.bai").read_bytes()


def test_only_the_whole_file_with_no_level_is_the_original(kept, stream):
    assert ransack("decompress", "-O", "bam", "x.rsk") == kept
    for option in (["-l", 6], ["-u"]):
        ransack("decompress", "-f", *option, "-o", "y.bam", "x.rsk")
        assert Path("y.bam").read_bytes() != kept and inflate(Path("y.bam").read_bytes()) == stream
        assert Path("y.bam").stat().st_mtime > Path("x.bam").stat().st_mtime + 86400
    part = ransack("decompress", "-O", "bam", "x.rsk", "chr2")
    assert samtools("view", "-", input=part) == samtools("view", "x.bam", "chr2")
    assert samtools("view", "-c", "-", input=ransack("decompress", "-H", "-O", "bam", "x.rsk")) == b"0\n"


def test_pipes(kept, stream):
    Path("piped.rsk").write_bytes(ransack("compress", "--keep-checksum", "-", input=kept))
    assert ransack("decompress", "-O", "bam", "piped.rsk") == kept
    archive = Path("x.rsk").read_bytes()
    done = run(RANSACK, "decompress", "-O", "bam", "-", input=archive)
    assert inflate(done.stdout) == stream and b"not the original file" in done.stderr
    assert b"not checked" in ransack("verify", "-", input=archive)
    assert hashlib.md5(kept).hexdigest().encode() in ransack("info", "-", input=archive)


def test_info_and_verify(kept, sample_bam):
    md5 = hashlib.md5(kept).hexdigest()
    assert f"x.bam; {len(kept):,} bytes; MD5 {md5}" in ransack("info", "x.rsk").decode()
    facts = json.loads(ransack("info", "--json", "x.rsk"))["original"]
    assert facts["libraries"] == [f"zlib {zlib.ZLIB_RUNTIME_VERSION}"]
    for original in ([], ["x.bam"]):
        assert f"can be made again, with MD5 {md5}" in ransack("verify", "x.rsk", *original).decode()
    ransack("compress", "-o", "plain.rsk", sample_bam)
    assert "original" not in json.loads(ransack("info", "--json", "plain.rsk"))
    assert b"again" not in ransack("verify", "plain.rsk")


def test_verify_passes_no_other_file_off_as_the_original(kept):
    assert b"not that file" not in ransack("verify", "x.rsk", "x.bam")
    ransack("decompress", "-l", 1, "-o", "deflated-anew.bam", "x.rsk")
    Path("longer.bam").write_bytes(kept + END)
    for other in ("deflated-anew.bam", "longer.bam"):
        said = ransack("verify", "x.rsk", other).decode()
        assert f"the same as {other}" in said and f"but {other} is not that file" in said
    assert b"the same as /dev/stdin" in ransack("verify", "x.rsk", "/dev/stdin", input=kept)


def test_a_name_stays_text(here, sample_bam):
    name = 'é "\x1b[2J\n.bam'
    shutil.copy(sample_bam, name)
    comes_back(name)
    assert b"\x1b" not in ransack("info", "kept.rsk")


def test_rewriting_an_archive_keeps_the_original(kept):
    ransack("compress", "x.rsk", "-o", "new.rsk")
    Path("piped.rsk").write_bytes(ransack("compress", "-", input=Path("x.rsk").read_bytes()))
    assert Path("new.rsk").read_bytes() == Path("piped.rsk").read_bytes() == Path("x.rsk").read_bytes()


# A zlib that deflates as the installed one does, until it has been called BLOCKS times.
FICKLE_ZLIB = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <zlib.h>
const char* zlibVersion(void) { return "1.9.9"; }
int deflate(z_streamp stream, int flush) {
    static int calls;
    if (++calls > atoi(getenv("BLOCKS"))) deflateTune(stream, 4, 4, 8, 4);
    return ((int (*)(z_streamp, int))dlsym(RTLD_NEXT, "deflate"))(stream, flush);
}
"""


@unsanitized
@pytest.mark.parametrize("blocks", [0, 20])
def test_another_zlib_is_noticed(kept, stream, blocks):
    run("cc", "-shared", "-fPIC", "-xc", "-", "-ldl", "-o", "fickle.so", input=FICKLE_ZLIB.encode())
    other = {"env": {"LD_PRELOAD": "./fickle.so", "BLOCKS": blocks}}
    message = refusal("decompress", "-@1", "-o", "y.bam", "x.rsk", **other)
    assert f"needs zlib {zlib.ZLIB_RUNTIME_VERSION}, and the installed zlib 1.9.9" in message and "-l 6" in message
    assert not Path("y.bam").exists()
    piped = run(RANSACK, "decompress", "-@1", "-O", "bam", "x.rsk", status=1, **other).stdout
    assert kept.startswith(piped) and not piped.endswith(END) and bool(piped) == bool(blocks)
    assert "the records are intact, but" in refusal("verify", "-@1", "x.rsk", **other)
    assert "x.bam is kept" in refusal("verify", "-@1", "--rm", "x.rsk", "x.bam", **other)
    assert inflate(ransack("decompress", "-l", 6, "x.rsk", **other)) == stream
