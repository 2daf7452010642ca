"""The state of the process that we run in changes nothing: floats, locale, signals, fork and limits."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import pytest
from bam_bytes import inflate
from library import write_archive
from programs import PLUGIN, RANSACK, ransack, run, samtools, shared_files, unsanitized

pytestmark = unsanitized

ROUNDINGS = ["upward", "downward", "towardzero"]
FLOATS = "0.1,0.7,-0.3,1e-40,3.14159265,16777217,1.2345675e-7,9.876545e20,0.00012345"
FLOAT_SAM = f"r\t4\t*\t0\t0\t*\t*\t0\t0\tA\tI\tXa:f:0.1\tXb:f:0.7\tXc:f:1e-40\tXd:B:f,{FLOATS}\n".encode()


@pytest.fixture(scope="module")
def in_state(tmp_path_factory):
    """Gives the environment that puts a program in a state."""
    folder = tmp_path_factory.mktemp("state")
    run("gcc", "-shared", "-fPIC", Path(__file__).with_name("host_state.c"), "-o", folder / "state.so", "-lm")
    (folder / "letters").write_text("<code_set_name> ASCII\nCHARMAP\n<U0001>..<U007F> \\x01\nEND CHARMAP\n")
    numbers = 'LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3\nEND LC_NUMERIC\n'
    run("localedef", "-c", "-f", folder / "letters", folder / "comma", input=numbers.encode(), status=None)
    return lambda state: {"LD_PRELOAD": folder / "state.so", "HOST_STATE": state, "LOCPATH": folder}


def kernels():
    works = lambda name: run(RANSACK, "--version", env={"RANSACK_KERNEL": name}, status=None).returncode == 0  # noqa: E731
    return list(filter(works, ["scalar", "avx2", "avx512", "neon"]))


@pytest.mark.parametrize("state", [*ROUNDINGS, "flush"])
def test_every_kernel_codes_the_same_in_any_floating_point_state(state, in_state, sample_bam, sample_sam):
    def outputs(threads, **env):
        archive = samtools("view", "--no-PG", "-u", "-o", "ransack:-", sample_bam, env={**PLUGIN, **env, **threads})
        blocks = [ransack("encode", "-m", "ransNx16", "--order", order, sample_sam, env=env) for order in (0, 1)]
        return archive, blocks

    expected = outputs({})
    for kernel in kernels():
        for threads in ({}, {"RANSACK_THREADS": 2}):
            assert outputs(threads, RANSACK_KERNEL=kernel, **in_state(state)) == expected, kernel


@pytest.mark.parametrize("bam", shared_files("corpus/hiseq.bam"))
@pytest.mark.parametrize("state", ROUNDINGS)
def test_a_host_that_rounds_another_way_writes_the_same_archive(bam, state, in_state, here):
    view = ("view", "--no-PG", "-u")
    samtools(*view, "-o", "ransack:a.rsk", bam, env={**PLUGIN, **in_state(state)})
    assert (here / "a.rsk").read_bytes() == ransack("compress", "-", input=samtools(*view, bam))


def test_verify_says_when_samtools_has_recomputed_a_bin(shared, here):
    samtools("view", "--no-PG", "-u", "-o", "ransack:a.rsk", shared / "corpus/hiseq.bam", env=PLUGIN)
    assert b"in its bin" in run(RANSACK, "verify", "a.rsk", shared / "corpus/hiseq.bam", status=1).stderr


@pytest.mark.parametrize("state", [*ROUNDINGS, "flush", "comma"])
@pytest.mark.parametrize("threads", [1, 2])
def test_floats_are_read_and_spelt_the_same(state, threads, in_state):
    bam = samtools("view", "--no-PG", "-u", "-", input=b"@HD\tVN:1.6\n" + FLOAT_SAM)
    text = samtools("view", "--no-PG", "-h", "-", input=bam)
    archive = ransack("compress", "-@", threads, "-", input=b"@HD\tVN:1.6\n" + FLOAT_SAM, env=in_state(state))
    assert inflate(ransack("decompress", "-u", "-", input=archive)) == inflate(bam)
    assert ransack("decompress", "-@", threads, "-", input=archive, env=in_state(state)) == text


def test_signals_interrupt_nothing(in_state, sample_bam, here):
    os.mkfifo("in")
    os.mkfifo("out")
    environment = {**os.environ, **{key: str(value) for key, value in in_state("signals").items()}}
    with subprocess.Popen([RANSACK, "compress", "-@", "2", "-o", "out", "in"], env=environment) as process:
        time.sleep(0.1)  # each end of each FIFO is kept waiting
        assert process.poll() is None
        feeder = subprocess.Popen(["cp", sample_bam, "in"])
        time.sleep(0.1)
        assert process.poll() is None
        with open("out", "rb") as pipe:
            time.sleep(0.1)
            assert pipe.read() == ransack("compress", "-o", "-", sample_bam)
    assert (process.returncode, feeder.wait()) == (0, 0)


def in_python(script, sample_bam, threads):
    write_archive("x.rsk", inflate(sample_bam.read_bytes()), 60_000)
    prelude = "import os, pysam, signal, sys, threading, time\nsignal.alarm(60)\nif True:"
    return run(sys.executable, "-c", prelude + script, env={**PLUGIN, "RANSACK_THREADS": threads})


def test_workers_leave_signals_to_the_host(sample_bam, here):
    script = """
        archive = pysam.AlignmentFile("ransack:x.rsk")
        out = pysam.AlignmentFile("ransack:out.rsk", "wb", template=archive)
        for read in archive.fetch("chr1"):
            out.write(read)
        assert len(os.listdir("/proc/self/task")) > 1
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        os.kill(os.getpid(), signal.SIGTERM)  # fatal if any thread would take it
        time.sleep(0.05)
        print(signal.sigwait([signal.SIGTERM]).name)
    """
    assert in_python(script, sample_bam, 2).stdout == b"SIGTERM\n"


@pytest.mark.parametrize("threads", [1, 3])
def test_parent_and_children_all_read_on_after_a_fork(threads, sample_bam, here):
    script = """
        archive = pysam.AlignmentFile("ransack:x.rsk")
        names = [read.query_name for read in archive.fetch(until_eof=True)]
        second = archive.count("chr2")
        archive.reset()
        for at, read in enumerate(archive):
            assert read.query_name == names[at]
            if at % 500 == 0 and os.fork() == 0:
                signal.alarm(60)
                rest = [read.query_name for read in archive] if at % 1000 == 0 else names[at + 1 :]
                right = rest == names[at + 1 :] and (at == 500 or archive.count("chr2") == second)
                archive.close()
                os._exit(0 if right else 1)
        print(at + 1, sum(os.wait()[1] == 0 for _ in range(16)))
    """
    assert in_python(script, sample_bam, threads).stdout == b"8000 16\n"


@pytest.mark.parametrize("threads", [1, 3])
def test_a_child_cannot_finish_its_parents_archive(threads, sample_bam, here):
    script = """
        archive = pysam.AlignmentFile("ransack:x.rsk")
        out = pysam.AlignmentFile("ransack:out.rsk", "wb", template=archive)
        for at, read in enumerate(archive):
            out.write(read)
            if at == 4000:
                if os.fork() == 0:
                    signal.alarm(60)
                    try:
                        out.close()
                    finally:
                        os._exit(0)
                print(os.wait()[1], os.path.exists("out.rsk"))
        out.close()
    """
    done = in_python(script, sample_bam, threads)
    assert done.stdout == b"0 False\n" and b"only the process that began an archive" in done.stderr
    assert ransack("decompress", "out.rsk") == ransack("decompress", "x.rsk")


@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_memory_limit_means_fewer_workers(limit, sample_bam, here):
    def threads(**options):
        with subprocess.Popen([RANSACK, "compress", "-f", "-o", "a", "-"], stdin=subprocess.PIPE, **options) as process:
            process.stdin.write(sample_bam.read_bytes()[:-1])  # more than a pipe holds, so that work has begun
            process.stdin.flush()
            count = len(os.listdir(f"/proc/{process.pid}/task"))
            process.stdin.write(b"\0")
        assert process.returncode == 0
        return count

    if threads() == 1:
        pytest.skip("there is one CPU")
    assert threads(preexec_fn=lambda: resource.setrlimit(limit, (400 << 20, 400 << 20))) == 1
