"""Writing is safe, and terminals and pipes behave."""

import os
import pty
import resource
import signal
import stat
import subprocess
import threading
import time

import bam_bytes
import pytest
from programs import RANSACK, SANITIZED, ransack, refusal, run

WRITERS = {
    "compress": ["compress", "a.bam"],
    "compress to CRAM": ["compress", "-O", "cram", "a.bam"],
    "decompress": ["decompress", "a.rsk"],
    "decompress -u": ["decompress", "-u", "a.rsk"],
    "columns": ["columns", "-c", "SEQ", "a.bam"],
    "encode": ["encode", "a.bam"],
    "decode": ["decode", "a.rans"],
    "join": ["join", "a.columns"],
}
each_writer = pytest.mark.parametrize("command", WRITERS.values(), ids=WRITERS)


@pytest.fixture(scope="module")
def made(tmp_path_factory, sample_bam):
    folder = tmp_path_factory.mktemp("made")
    (folder / "a.bam").write_bytes(sample_bam.read_bytes())
    for words in (["compress", "a.bam"], ["encode", "-o", "a.rans", "a.bam"], ["split", "a.bam", "a.columns"]):
        ransack(*words, cwd=folder)
    return folder


@pytest.fixture
def inputs(made, here):
    for path in made.iterdir():
        (here / path.name).symlink_to(path)
    return sorted(here.iterdir())


def on_terminal(*words, streams=("stdout", "stderr"), feed=None):
    """The exit status, and what the terminal showed. `feed` writes to standard input."""
    ours, theirs = pty.openpty()
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, **dict.fromkeys(streams, theirs)}
    with subprocess.Popen([RANSACK, *words], **options) as process:
        os.close(theirs)
        if feed:
            feed(process.stdin)
        process.stdin.close()
        shown = b""
        try:
            while piece := os.read(ours, 65536):
                shown += piece
        except OSError:  # the other end has closed
            pass
    os.close(ours)
    return process.returncode, shown


@each_writer
def test_overwriting_needs_f(inputs, here, command):
    (here / "out").write_bytes(b"older")
    assert "out: this file already exists; -f" in refusal(*command, "-o", "out")
    assert (here / "out").read_bytes() == b"older"
    ransack(*command, "-f", "-o", "out")
    assert (here / "out").read_bytes() == ransack(*command, "-o", "-")


@each_writer
def test_a_full_disk_leaves_the_older_file_whole(inputs, here, command):
    (here / "out").write_bytes(b"older")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))  # noqa: E731
    assert "cannot write out: File too large" in refusal(*command, "-f", "-o", "out", preexec_fn=limit)
    assert (here / "out").read_bytes() == b"older"
    assert sorted(here.iterdir()) == sorted([*inputs, here / "out"])
    with open("/dev/full", "wb") as full:
        assert "standard output: No space left" in refusal(*command, "-o", "-", stdout=full)


@each_writer
@pytest.mark.parametrize("inherited", [signal.SIG_DFL, signal.SIG_IGN])
def test_a_closed_pipe_ends_quietly(inputs, command, inherited):
    reading, writing = os.pipe()
    os.close(reading)
    prepare = lambda: signal.signal(signal.SIGPIPE, inherited)  # noqa: E731
    done = run(RANSACK, *command, "-o", "-", stdout=writing, status=-signal.SIGPIPE, preexec_fn=prepare)
    os.close(writing)
    assert done.stderr == b""


def test_output_onto_an_input_is_refused(inputs, here):
    original = (here / "a.bam").read_bytes()
    (here / "x").write_bytes(original)
    (here / "soft").symlink_to("x")
    os.link("x", "hard")
    for name in ("x", "./x", "soft", "hard"):
        assert "also an input" in refusal("compress", "-f", "-o", name, "x")
    assert "also an input" in refusal("compress", "-f", "-T", "x", "-o", "x", "a.bam")
    with open("x", "rb") as file:
        assert "also an input" in refusal("encode", "-f", "-o", "x", "-", stdin=file)
    with open("x", "ab") as file:
        assert "also an input" in refusal("encode", "x", stdout=file)
    assert (here / "x").read_bytes() == original
    assert "also an input" in refusal("join", "-f", "-o", "a.columns/QUAL.rans", "a.columns")


@pytest.mark.parametrize("command", [["compress", "-f", "-o", "older", "-"], ["split", "-", "new"]], ids=lambda w: w[0])
@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGINT])
def test_a_kill_leaves_nothing_under_the_final_name(here, sample_sam, command, death):
    (here / "older").write_bytes(b"older")
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([RANSACK, *command], stdin=subprocess.PIPE, preexec_fn=restore) as process:
        process.stdin.write(sample_sam.read_bytes())  # far more than a pipe holds, so the output is open by now
        process.stdin.flush()
        process.send_signal(death)
        assert process.wait() == -death
    assert (here / "older").read_bytes() == b"older"
    assert not (here / "new").exists()


def test_closed_standard_streams(inputs):
    assert "standard output: Bad file" in refusal("decompress", "a.rsk", preexec_fn=lambda: os.close(1))
    assert "standard input: Bad file" in refusal("encode", "-o", "out", "-", preexec_fn=lambda: os.close(0))


def test_a_fifo_and_a_device_are_written_in_place(inputs, here):
    os.mkfifo("fifo")
    received = []
    reader = threading.Thread(target=lambda: received.append((here / "fifo").read_bytes()), daemon=True)
    reader.start()
    ransack("compress", "-o", "fifo", "a.bam")
    reader.join()
    assert received == [(here / "a.rsk").read_bytes()]
    assert stat.S_ISFIFO(os.stat("fifo").st_mode)
    assert ransack("decompress", "-o", "/dev/stdout", "a.rsk") == ransack("decompress", "a.rsk")


@pytest.mark.parametrize("name", ["compress", "compress to CRAM", "decompress -u", "encode", "decode"])
def test_binary_data_is_not_sent_to_a_terminal(inputs, name):
    status, shown = on_terminal(*WRITERS[name], "-o", "-")
    assert status == 1 and b"not sent to a terminal" in shown and len(shown) < 200


def test_text_is_sent_to_a_terminal(inputs):
    assert on_terminal("decode", "a.columns/MAPQ.rans")[1].count(b"\r\n") == 8000


def test_progress_shows_on_a_terminal_unless_quiet(here, sample_bam):
    def slowly(pipe):
        data = sample_bam.read_bytes()
        for piece in (data[:200_000], data[200_000:]):
            pipe.write(piece)
            pipe.flush()
            time.sleep(0.25)

    status, shown = on_terminal("compress", "-o", "a.rsk", "-", feed=slowly)
    assert status == 0 and b"compressing " in shown and b"B/s" in shown and b"a.rsk: 8,000 records in " in shown
    assert on_terminal("compress", "-q", "-o", "b.rsk", "-", feed=slowly) == (0, b"")


def test_a_failed_conversion_does_not_look_whole(sample_bam):
    cut = sample_bam.read_bytes()[:-28]
    cram = run(RANSACK, "compress", "-O", "cram", "-", input=cut, status=1).stdout
    assert cram.startswith(b"CRAM") and b"EOF" not in cram[-38:]
    archive = ransack("compress", "-o", "-", sample_bam)
    bam = run(RANSACK, "decompress", "-u", "-", input=archive[:-1], status=1).stdout
    assert bam and not bam.endswith(bam_bytes.bgzf_block(b""))


@pytest.mark.parametrize("source, form", [("bam", "rsk"), ("sam", "rsk"), ("cram", "rsk"), ("bam", "cram")])
@pytest.mark.parametrize("threads", [1, 3])
def test_threads_is_the_total(here, sample_bam, source, form, threads):
    path = sample_bam.with_suffix("." + source)
    data = ransack("compress", "-O", "cram", "-o", "-", sample_bam) if source == "cram" else path.read_bytes()
    command = [RANSACK, "compress", "--threads", str(threads), "-O", form, "-o", "out", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        process.stdin.write(data[:-1])
        process.stdin.flush()
        time.sleep(0.1)
        tasks = len(os.listdir(f"/proc/{process.pid}/task"))
        process.stdin.write(data[-1:])
    assert process.returncode == 0
    # Beside the workers, the main thread only reads and writes.
    assert tasks == 1 if threads == 1 else tasks <= threads + 1 + SANITIZED
