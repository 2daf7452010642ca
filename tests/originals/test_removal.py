"""--rm: whatever happens, one whole copy remains. strace supplies the kills, the errors and the pauses."""

import collections
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from programs import RANSACK, ransack, refusal, run, samtools, unsanitized

COMMAND = [RANSACK, "compress", "-@1", "--keep-checksum", "--rm", "x.bam"]
ON_FILES = "%file,read,pread64,write,writev,fsync,fadvise64,close,fchmod,exit_group"


@pytest.fixture
def original(here, sample_bam):
    samtools("view", "-o", "x.bam", sample_bam, "chr1:1-3000")
    return Path("x.bam").read_bytes()


@pytest.fixture
def steps(original, tmp_path_factory):
    """One run's system calls from its first look at x.bam: each one's name, its number among those, and its line."""
    log = tmp_path_factory.mktemp("trace") / "log"
    if not shutil.which("strace") or run("strace", "true", status=None).returncode != 0:
        pytest.skip("strace is absent, or may not trace")
    run("strace", "-y", "-o", log, f"--trace={ON_FILES}", *COMMAND)
    counts, found = collections.Counter(), []
    for line in log.read_text().splitlines()[1:-1]:
        name = line.partition("(")[0]
        counts[name] += 1
        if found or "x.bam" in line:
            found.append((name, counts[name], line))
    reset(original)
    return found


def reset(original):
    for path in Path().iterdir():
        path.unlink()
    Path("x.bam").write_bytes(original)


def injecting(name, number, what):
    return ["strace", "-o", "/dev/null", f"--trace={name}", f"--inject={name}:{what}:when={number}", *COMMAND]


def copies(original):
    """Which of the two files exist. Each that does must be whole."""
    bam, archive = Path("x.bam").exists(), Path("x.rsk").exists()
    assert not bam or Path("x.bam").read_bytes() == original
    assert not archive or ransack("decompress", "-O", "bam", "x.rsk") == original
    return bam, archive


def test_the_archive_replaces_the_original(original):
    Path("x.bam.bai").write_bytes(b"stays")
    run(*COMMAND)
    assert copies(original) == (False, True) and sorted(os.listdir()) == ["x.bam.bai", "x.rsk"]


def test_sam_and_cram_are_replaced_too(here, sample_bam):
    samtools("view", "-h", "-o", "a.sam", sample_bam)
    samtools("view", "-O", "cram,no_ref", "-o", "b.cram", sample_bam)
    ransack("compress", "-q", "--rm", "a.sam", "b.cram")
    assert sorted(os.listdir()) == ["a.rsk", "b.rsk"]


@unsanitized
def test_the_order_of_the_steps(steps):
    folder = re.escape(os.getcwd())
    order = [r"^rename.*x\.rsk", r"^fsync.*x\.rsk>", r"^fadvise64.*x\.rsk>.*DONTNEED", rf"^fsync.*<{folder}>"]
    order += [r"^p?read.*x\.rsk>", r"^p?read.*x\.bam>", r'stat.*"x\.bam"', r'^unlink.*"x\.bam"']
    lines = iter(line for _, _, line in steps)
    for pattern in order:
        assert any(re.search(pattern, line) for line in lines), pattern


@unsanitized
def test_a_kill_at_every_step(original, steps):
    seen = set()
    for name, number, line in steps:
        run(*injecting(name, number, "signal=KILL"), status=-9)
        seen.add(copies(original))
        assert (False, False) not in seen, line
        reset(original)
    assert seen == {(True, False), (True, True), (False, True)}


@unsanitized
def test_a_failed_write_sync_or_read_keeps_the_original(original, steps):
    failing = [step for step in steps if re.match(r"write|fsync|rename|link|unlink|p?read.*x\.(rsk|bam)>", step[2])]
    assert len(failing) > 10
    for name, number, line in failing:
        done = run(*injecting(name, number, "error=EIO"), status=None)
        bam, archive = copies(original)
        if name.startswith("rename") and done.returncode == 0:  # there is a second way to rename
            assert archive
        else:
            assert done.returncode == 1 and bam and b"Input/output error" in done.stderr, line
        reset(original)


def rewrite_keeping_size_and_time():
    before = Path("x.bam").stat()
    with open("x.bam", "r+b") as file:
        file.seek(4)
        file.write(b"time")  # in gzip's header, so that the records stay the same
    os.utime("x.bam", ns=(before.st_atime_ns, before.st_mtime_ns))


def replace_by_a_copy():
    shutil.copy2("x.bam", "copy")
    os.replace("copy", "x.bam")


def damage_the_archive():
    with open("x.rsk", "r+b") as file:
        file.seek(Path("x.rsk").stat().st_size // 2)
        file.write(b"rot")


@unsanitized
@pytest.mark.parametrize("moment", ["named", "read back"])
@pytest.mark.parametrize("change", [rewrite_keeping_size_and_time, replace_by_a_copy, damage_the_archive])
def test_a_change_meanwhile_keeps_the_original(steps, moment, change):
    pattern = r'rename.*x\.rsk"' if moment == "named" else r"p?read.*x\.rsk>"
    name, number, _ = [step for step in steps if re.match(pattern, step[2])][-1]
    command = injecting(name, number, "signal=STOP")
    command[2] = "log"
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        while not Path("log").exists() or "stopped by SIGSTOP" not in Path("log").read_text():
            assert process.poll() is None
            time.sleep(0.01)
        time.sleep(0.02)  # a file's times move in ticks
        change()
        os.killpg(process.pid, signal.SIGCONT)
        assert b"x.bam is kept" in process.stderr.read()
    assert process.returncode == 1 and Path("x.bam").exists()


def test_what_is_refused(original):
    os.mkfifo("fifo")
    os.symlink("x.bam", "link.bam")
    for words in (["-"], ["-o", "y.rsk", "/dev/stdin"], ["-o", "-", "x.bam"], ["-o", "/dev/stdout", "x.bam"]):
        assert "pipe" in refusal("compress", "--rm", *words, input=original, status=2)
    for words in (["-o", "x.cram"], ["-O", "cram"]):
        assert "CRAM" in refusal("compress", "--rm", *words, "x.bam", status=2)
    for words in (["fifo"], ["-o", "fifo", "x.bam"], ["-o", "/dev/null", "x.bam"]):
        assert "regular file" in refusal("compress", "--rm", *words)
    assert "symbolic link" in refusal("compress", "--rm", "link.bam")
    assert "also an input" in refusal("compress", "--rm", "-f", "-O", "rsk", "-o", "link.bam", "x.bam")
    assert sorted(os.listdir()) == ["fifo", "link.bam", "x.bam"] and copies(original) == (True, False)


def test_verify_finishes_what_a_kill_left(original, sample_bam):
    ransack("compress", "--keep-checksum", "x.bam")
    shutil.copy(sample_bam, "other.bam")
    ransack("decompress", "-l", 1, "-o", "same-records.bam", "x.rsk")
    shutil.copy("x.rsk", "copy.rsk")
    assert "differs" in refusal("verify", "--rm", "x.rsk", "other.bam")
    assert "deflated in another way" in refusal("verify", "--rm", "x.rsk", "same-records.bam")
    assert "the original itself" in refusal("verify", "--rm", "x.rsk", "x.rsk")
    assert "ORIGINAL" in refusal("verify", "--rm", "x.rsk", status=2)
    Path("plain.rsk").write_bytes(ransack("compress", "-o", "-", "x.bam"))
    assert "how to make the BAM again" in refusal("verify", "--rm", "plain.rsk", "copy.rsk")
    assert b"removed" in ransack("verify", "--rm", "x.rsk", "x.bam")
    assert sorted(os.listdir()) == ["copy.rsk", "other.bam", "plain.rsk", "same-records.bam", "x.rsk"]
