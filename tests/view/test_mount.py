"""`ransack mount`, under samtools, pysam and plain system calls, with none of our plugins loaded."""

import contextlib
import errno
import mmap
import os
import random
import shutil
import signal
import stat
import time
from pathlib import Path

import pysam
import pytest
from bam_bytes import header, inflate, record
from library import write_archive
from programs import RANSACK, refusal, run, samtools, shared_files
from sharing import archive_of, damage, mounted, regions_of, spell


def with_indexes(*names):
    return sorted(name + suffix for name in names for suffix in ("", ".bai", ".csi"))


def once(condition):
    """The kernel trusts what it knows of a name for a second."""
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def point(sample_bam, spliced_bam, tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    archive_of(sample_bam, source / "sample.rsk")
    archive_of(spliced_bam, source / "deep/er/spliced.bam.rsk", 9000)
    with mounted(source, folder := tmp_path_factory.mktemp("point")):
        yield folder


@pytest.mark.parametrize("command", ["view -h --no-PG", "view -@ 2", "flagstat", "idxstats", "depth -r chr1:5000-9000"])
def test_samtools(command, point, sample_bam):
    done = run("samtools", *command.split(), point / "sample.bam")
    assert (done.stdout, done.stderr) == (samtools(*command.split(), sample_bam), b"")


@pytest.mark.parametrize("index", [".bai", ".csi"])
@pytest.mark.parametrize("options", [(), ("-M",)])
def test_hundreds_of_regions(index, options, point, spliced_bam):
    regions = [*spell(regions_of(spliced_bam, 400)), "a", "empty", "b:8000000", "*", "b:1999000"]
    bam = point / "deep/er/spliced.bam"
    found = samtools("view", *options, "-X", bam, f"{bam}{index}", *regions)
    assert found == samtools("view", *options, spliced_bam, *regions)


def test_pysam(point, spliced_bam):
    def seen(path):
        with pysam.AlignmentFile(path) as file:
            fetched = [[str(read) for read in file.fetch("b", at, at + 700)] for at in range(0, 2_100_000, 9973)]
            return file.mapped, file.unmapped, file.nocoordinate, fetched

    assert seen(point / "deep/er/spliced.bam") == seen(spliced_bam)


@pytest.mark.parametrize("bam", shared_files("corpus/[hr]*.bam"))
def test_real_files(bam, here):
    samtools("index", bam, "real.bai")
    regions = ["*", *spell(regions_of(bam, 20))]
    expected = samtools("view", "--no-PG", "-u", "-X", bam, "real.bai", *regions)
    with mounted(archive_of(bam, here / "x.rsk", 500_000), here / "point"):
        assert inflate(Path("point/x.bam").read_bytes()) == inflate(bam.read_bytes())
        for index in ("bai", "csi"):
            assert samtools("view", "--no-PG", "-u", "-X", "point/x.bam", f"point/x.bam.{index}", *regions) == expected


def test_it_is_read_only_private_and_mappable(point, sample_bam):
    bam = point / "sample.bam"
    assert [stat.S_IMODE(path.stat().st_mode) for path in (point, bam)] == [0o500, 0o400]
    assert (point / "sample.bam.bai").stat().st_mtime_ns >= bam.stat().st_mtime_ns
    options = next(line for line in Path("/proc/mounts").read_text().splitlines() if f" {point} " in line)
    assert "allow_other" not in options and f"user_id={os.getuid()}" in options
    for change in (lambda: bam.open("r+b"), bam.unlink, (point / "new").mkdir):
        with pytest.raises(OSError) as failure:
            change()
        assert failure.value.errno == errno.EROFS
    with bam.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as mapped:
        assert inflate(mapped[:]) == inflate(sample_bam.read_bytes())


def test_what_a_folder_shows(here):
    def archive(name, length, *positions):
        reads = b"".join(record(flag=0, place=(0, position)) for position in positions)
        write_archive(name, header(references=[(b"c", length)]) + reads, 9000)

    for name in ("in", "in/sub", "elsewhere"):
        os.mkdir(name)
    archive("in/unsorted.rsk", 100, 9, 8)
    archive("in/wheat.rsk", 2**29 + 1, 8, 9)
    archive("in/twin.rsk", 100, 1)
    archive("in/twin.bam.rsk", 100, 1, 2)
    archive("in/a b\n%é.rsk", 100, 1)
    archive("elsewhere/far.rsk", 100, 1)
    Path("in/notes.txt").touch()
    os.mkfifo("in/pipe.rsk")
    links = {"linked.rsk": "../elsewhere/far.rsk", "gone.rsk": "nowhere", "sub/up": "..", "back.bam": "point/twin.bam"}
    for name, target in links.items():
        os.symlink(target, f"in/{name}")
    with mounted("in", here / "in/point"):
        whole = with_indexes("twin.bam", "twin.bam.bam", "a b\n%é.bam", "linked.bam")
        expected = sorted([*whole, "sub", "unsorted.bam", "wheat.bam", "wheat.bam.csi"])
        assert sorted(os.listdir("in/point")) == expected
        assert all(os.path.exists(f"in/point/{name}") for name in expected) and os.listdir("in/point/sub") == []
        for absent in ("unsorted.bam.bai", "unsorted.bam.csi", "wheat.bam.bai", "twin.rsk", "wheat.bam.bam", "point"):
            assert not os.path.lexists(f"in/point/{absent}")
        assert [samtools("view", "-c", name) for name in ("in/back.bam", "in/point/twin.bam.bam")] == [b"1\n", b"2\n"]


def test_a_large_folder(here):
    os.mkdir("in")
    write_archive("one.rsk", header(references=[(b"c", 9)]) + record(flag=0, place=(0, 1)), 9000)
    for number in range(2000):
        shutil.copyfile("one.rsk", f"in/{number}.rsk")
    with mounted("in", here / "point") as process:
        assert sorted(os.listdir("point")) == with_indexes(*(f"{number}.bam" for number in range(2000)))
        assert len(os.listdir(f"/proc/{process.pid}/fd")) < 100


def test_damage_is_a_read_error(sample_bam, here):
    damage(archive_of(sample_bam, here / "in/x.rsk"), 0.7)
    Path("in/cut.rsk").write_bytes(Path("in/x.rsk").read_bytes()[:-9])
    with mounted("in", here / "point") as process:
        assert sorted(os.listdir("point")) == ["cut.bam", *with_indexes("x.bam")]
        for name in ("x.bam", "cut.bam"):
            with pytest.raises(OSError) as failure:
                Path("point", name).read_bytes()
            assert failure.value.errno == errno.EIO
            run("samtools", "view", f"point/{name}", status=1)
        assert samtools("view", "point/x.bam", "chr1:1-5000") == samtools("view", sample_bam, "chr1:1-5000")
    assert "x.rsk" in process.messages and "checksum" in process.messages and "cut short" in process.messages


@pytest.mark.parametrize("comment_bytes", [1, 17_000, 300_000])
def test_opening_decodes_no_page(comment_bytes, here):
    """Without the reference every page fails, and the mount reports that even of a read ahead."""
    genome = "".join(random.Random(1).choices("ACGT", k=300_000))
    Path("ref.fa").write_text(f">c\n{genome}\n")
    head = f"@SQ\tSN:c\tLN:{len(genome)}\n@CO\t{'x' * comment_bytes}\n"
    reads = (f"r\t0\tc\t{at + 1}\t9\t100M\t*\t0\t0\t{genome[at : at + 100]}\t*\n" for at in range(0, 299_000, 100))
    Path("x.sam").write_text(head + "".join(reads))
    run(RANSACK, "compress", "--against", "ref.fa", "x.sam")
    os.remove("ref.fa")
    with mounted("x.rsk", here / "point", "-q") as process:
        for _ in range(2):
            done = run("samtools", "view", "--no-PG", "-H", "point/x.bam")
            assert (done.stdout.decode(), done.stderr) == (head, b"")
        assert samtools("idxstats", "point/x.bam").startswith(b"c\t300000\t2990\t0\n")
    assert process.messages == ""
    with mounted("x.rsk", here / "point", "-q") as process:
        with open("point/x.bam", "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        assert samtools("view", "--no-PG", "-H", "point/x.bam").decode() == head
        run("samtools", "view", "point/x.bam", status=1)
    assert "ref.fa" in process.messages


def test_an_open_file_outlives_its_replacement(sample_bam, spliced_bam, here):
    archive_of(sample_bam, here / "in/x.rsk")
    with mounted("in", here / "point"), open("point/x.bam", "rb", buffering=0) as old:
        front = old.read(100_000)
        archive_of(spliced_bam, here / "in/x.rsk")
        once(lambda: os.stat("point/x.bam").st_ino != os.fstat(old.fileno()).st_ino)
        assert inflate(Path("point/x.bam").read_bytes()) == inflate(spliced_bam.read_bytes())
        assert inflate(front + old.read()) == inflate(sample_bam.read_bytes())
        os.remove("in/x.rsk")
        once(lambda: not os.path.exists("point/x.bam"))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, "fusermount3"])
def test_it_unmounts_and_ends(how, sample_bam, here):
    archive = archive_of(sample_bam, here / "x.rsk")
    hangup = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with mounted(archive, here / "point") as process:
        signal.signal(signal.SIGHUP, hangup)
        assert sorted(os.listdir("point")) == with_indexes("x.bam")
        if how == "fusermount3":
            run(how, "-u", "point")
        else:
            busy = os.open("point/x.bam", os.O_RDONLY)
            process.send_signal(how)
            process.wait(60)
            with pytest.raises(OSError):
                os.pread(busy, 1, 500_000)
            with contextlib.suppress(OSError):
                os.close(busy)
        assert process.wait(60) == 0


def test_without_fuse_it_names_serve(here):
    hide = 'mount -t tmpfs none /dev && exec "$@"'
    private = ("unshare", "--map-root-user", "--mount", "sh", "-c", hide, "sh")
    if run(*private, "true", status=None).returncode != 0:
        pytest.skip("this user cannot make a mount namespace in which to hide /dev/fuse")
    os.mkdir("point")
    message = run(*private, RANSACK, "mount", ".", "point", status=1).stderr
    assert b"FUSE is not available" in message and b"ransack serve" in message


@pytest.mark.parametrize(
    ("source", "point", "cause"),
    [
        ("absent", "point", "No such file"),
        (".", "absent", "No such file"),
        (".", "text", "not a folder"),
        ("text", "point", "text: "),
        ("point", "point", "would hide"),
        ("/dev/null", "point", "neither"),
    ],
)
def test_refusals(source, point, cause, here):
    os.mkdir("point")
    Path("text").write_text("words " * 99)
    assert cause in refusal("mount", source, point)
