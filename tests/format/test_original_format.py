"""The record of an original file, through the tool and through a reader that follows the documents alone."""

import hashlib
from pathlib import Path

import pytest
from bam_bytes import inflate
from programs import ROOT, ransack, refusal
from rsk_basics import hash64, little
from rsk_container import HEAD, frames
from rsk_original import original_of

FOLDER = ROOT / "test-data/original-v2"
BAM = FOLDER / "patchwork.bam"


@pytest.mark.parametrize("age", ["golden", "fresh"])
def test_the_original_comes_back_as_documented(here, age):
    archive = FOLDER / "patchwork.rsk"
    if age == "fresh":
        archive = here / "fresh.rsk"
        ransack("compress", "--keep-checksum", "-o", archive, BAM)
    original = original_of(archive.read_bytes(), inflate(BAM.read_bytes()))
    assert (original.name, original.content) == (b"patchwork.bam", BAM.read_bytes())
    assert original.libraries_used == set(range(5))
    ransack("decompress", "-o", "back.bam", archive)
    assert Path("back.bam").read_bytes() == original.content
    assert Path("back.bam").stat().st_mtime_ns == original.mtime_ns


def with_record(archive, change):
    """The archive with `change` made to the record, whose length stays, and with every checksum made right."""
    out, link = b"", 0
    for _, head, body in frames(archive):
        if head.kind == b"o":
            body = change(body)
            head = head._replace(body_hash=hash64(body), raw_hash=hash64(body))
        sealed = HEAD.pack(*head._replace(link=link))[:64]
        link = hash64(sealed)
        out += sealed + little(link, 8) + body
    Path("forged.rsk").write_bytes(out)
    return "forged.rsk"


def test_a_wrong_md5_is_never_passed_off(here):
    archive = (FOLDER / "patchwork.rsk").read_bytes()
    assert ransack("decompress", "-O", "bam", with_record(archive, bytes)) == BAM.read_bytes()
    md5 = hashlib.md5(BAM.read_bytes()).digest()
    forged = with_record(archive, lambda record: record.replace(md5, bytes(16)))
    assert "does not fit" in refusal("decompress", "-o", "back.bam", forged)
    assert "does not fit" in refusal("verify", forged)
    assert not Path("back.bam").exists()


def test_a_newer_record_leaves_the_alignments_readable(here):
    forged = with_record((FOLDER / "patchwork.rsk").read_bytes(), lambda record: b"\2" + record[1:])
    assert "newer ransack" in refusal("decompress", "-o", "back.bam", forged)
    assert ransack("decompress", "-u", forged) == ransack("decompress", "-u", FOLDER / "patchwork.rsk")
