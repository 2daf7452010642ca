"""Writing through the scheme loses nothing, and leaves nothing behind."""

import os
import shutil

import pytest
from programs import PLUGIN, RANSACK, ransack, run, samtools, unsanitized

pytestmark = unsanitized


def through_plugin(*words, env=None, **options):
    return run("samtools", *words, env={**PLUGIN, **(env or {})}, **options).stderr.decode()


@pytest.fixture
def older(sample_bam, here):
    ransack("compress", "-o", "a.rsk", sample_bam)
    return (here / "a.rsk").read_bytes()


def test_a_host_that_fails_half_way_twice_destroys_nothing(older, sample_bam, here):
    (here / "cut.bam").write_bytes(sample_bam.read_bytes()[:150_000])
    for number in (1, 2):
        said = through_plugin("view", "-u", "-o", "ransack:a.rsk", "cut.bam", status=1)
        assert said.count(f"the older a.rsk is kept as a.rsk.~{number}~ (RANSACK_KEEP_OLDER=0") == 1
    assert (here / "a.rsk.~1~").read_bytes() == older != (here / "a.rsk").read_bytes()


def test_a_merge_whose_output_was_forgotten(older, here):
    for name in ("b.rsk", "c.rsk"):
        shutil.copy("a.rsk", name)
    through_plugin("merge", "ransack:a.rsk", "ransack:b.rsk", "ransack:c.rsk")
    assert (here / "a.rsk.~1~").read_bytes() == older
    assert b"16,000 records" in ransack("verify", "a.rsk")


def test_what_is_kept_may_be_a_bam_or_behind_a_link_or_have_the_longest_name(sample_bam, here):
    os.mkdir("store")
    longest = "n" * 255
    for name in ("store/a.bam", longest):
        shutil.copy(sample_bam, name)
    os.symlink("store/a.bam", "link")
    for name, kept in (("link", "store/a.bam.~1~"), (longest, "n" * 243 + ".~1~")):
        through_plugin("view", "-u", "-o", f"ransack:{name}", sample_bam)
        assert (here / kept).read_bytes() == sample_bam.read_bytes()
    assert os.path.islink("link")


def test_keeping_can_be_turned_off(older, sample_bam, here):
    command = ("view", "-u", "-o", "ransack:a.rsk", sample_bam, "chr1")
    assert "0 or 1" in through_plugin(*command, env={"RANSACK_KEEP_OLDER": "no"}, status=1)
    assert through_plugin(*command, env={"RANSACK_KEEP_OLDER": 0}) == ""
    assert os.listdir(here) == ["a.rsk"] and (here / "a.rsk").read_bytes() != older


def test_a_write_protected_archive_is_refused(older, sample_bam, here):
    os.chmod("a.rsk", 0o444)
    assert "write-protected a.rsk" in through_plugin("view", "-u", "-o", "ransack:a.rsk", sample_bam, status=1)
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if not as_a_user or run(*as_a_user, "true", status=None).returncode == 0:
        done = run(*as_a_user, RANSACK, "compress", "-f", "-o", "a.rsk", "-", input=b"@HD\tVN:1.6\n", status=1)
        assert b"write-protected a.rsk" in done.stderr
    assert os.listdir(here) == ["a.rsk"] and (here / "a.rsk").read_bytes() == older


@pytest.mark.parametrize(
    "command",
    [
        "sort -m 1M -u -o OUT IN",
        "sort -m 1M -n -@ 2 -u -o OUT IN",
        "sort -m 1M -u -T ransack:out/t -o OUT IN",
        "collate -n 8 --output-fmt bam -o OUT IN",
        "collate -n 8 --output-fmt bam -o OUT IN ransack:out/t",
    ],
)
def test_temporary_files_leave_nothing_behind(command, sample_bam, here):
    os.mkdir("out")
    samtools("cat", "-o", "in.bam", sample_bam, sample_bam)
    fill = lambda out: [{"IN": "in.bam", "OUT": out}.get(word, word) for word in command.split()]  # noqa: E731
    said = through_plugin(*fill("ransack:out/a.rsk"))
    assert "collate" in command or ("merging from" in said and "from 0 files" not in said)
    assert (sorted(os.listdir(here)), os.listdir("out")) == (["in.bam", "out"], ["a.rsk"])
    expected = samtools(*[word.removeprefix("ransack:") for word in fill("-")], env={"TMPDIR": here})
    assert samtools("view", "ransack:out/a.rsk", env=PLUGIN) == samtools("view", "-", input=expected)


def test_a_sort_that_fails_leaves_nothing_behind(sample_bam, here):
    twice = samtools("cat", sample_bam, sample_bam)
    through_plugin("sort", "-m", "1M", "-u", "-o", "ransack:a.rsk", "-", input=twice[:-999], status=1)
    assert os.listdir(here) == []


def test_markdup_works_as_the_manual_says(sample_bam, here):
    fixed = samtools("fixmate", "-m", "-u", "-", "-", input=samtools("sort", "-n", "-u", sample_bam))
    samtools("sort", "-o", "in.bam", "-", input=fixed)
    os.mkdir("out")
    through_plugin("markdup", "-S", "-T", "out/t", "-u", "in.bam", "ransack:out/a.rsk")
    assert os.listdir("out") == ["a.rsk"] and b"8,000 records" in ransack("verify", "out/a.rsk")


@pytest.mark.parametrize("name", ["lane.0001.bam", "a.bai", "a.csi", "a.csi#1"])
def test_an_archive_may_be_named_like_a_temporary_file_or_an_index(name, sample_bam, here):
    through_plugin("view", "--no-PG", "-1", "-o", f"ransack:{name}", sample_bam)
    ransack("verify", name, sample_bam)
    assert samtools("view", f"ransack:{name}", "chr2", env=PLUGIN) == samtools("view", sample_bam, "chr2")


@pytest.mark.parametrize(("tag", "warned"), [("rq:f:0.99805766", 1), ("sn:B:f,1.5", 1), ("NM:i:1\tXZ:Z:a:f:1", 0)])
def test_floats_that_arrive_as_text_are_mentioned_once(tag, warned, here):
    sam = "@HD\tVN:1.6\n" + f"r\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII\t{tag}\n" * 60_000
    samtools("view", "-u", "-o", "in.bam", "-", input=sam.encode())
    said = through_plugin("view", "-h", "-o", "ransack:a.rsk", "in.bam", env={"RANSACK_THREADS": 2})
    assert (said.count("float tags"), said.count("\n")) == (warned, warned)
    assert through_plugin("view", "-u", "-o", "ransack:b.rsk", "in.bam") == ""
