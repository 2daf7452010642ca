"""Runs the built tool and samtools."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BUILD = (ROOT / os.environ.get("RANSACK_BUILD", "build")).resolve()
RANSACK = BUILD / "bin/ransack"
PLUGIN = {"HTS_PATH": BUILD / "lib/htslib"}  # the environment that gives a host the scheme

# A sanitizer's runtime cannot be preloaded into other programs, and reserves terabytes of address space.
SANITIZED = RANSACK.exists() and any(mark in RANSACK.read_bytes() for mark in (b"__asan_init", b"__tsan_init"))
unsanitized = pytest.mark.skipif(SANITIZED, reason="needs a build without sanitizers")


def run(*words, status=0, input=b"", env=None, **options):
    """Checks the exit status, unless `status` is None. `env` adds to the environment."""
    options.setdefault("stdout", subprocess.PIPE)
    if "stdin" not in options:
        options["input"] = input
    command = [word if isinstance(word, bytes) else str(word) for word in words]
    environment = {**os.environ, **{key: str(value) for key, value in (env or {}).items()}}
    done = subprocess.run(command, stderr=subprocess.PIPE, env=environment, timeout=300, check=False, **options)
    assert status in (None, done.returncode), f"{command} exited {done.returncode}: {done.stderr!r}"
    return done


def ransack(*words, **options):
    """The output of a command that must succeed in silence."""
    done = run(RANSACK, *words, **options)
    assert done.stderr == b""
    return done.stdout


def refusal(*words, status=1, **options):
    """The message of a command that must fail."""
    message = run(RANSACK, *words, status=status, **options).stderr.decode(errors="replace")
    assert message.startswith("ransack: ")
    return message


def samtools(*words, **options):
    return run("samtools", *words, **options).stdout


def shared_files(pattern):
    """Parameters for a test: the files that match in ../shared, or one visible skip."""
    if not SHARED.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason="../shared is absent"))]
    paths = sorted(SHARED.glob(pattern))
    assert paths, f"nothing in ../shared matches {pattern}"
    return [pytest.param(path, id=path.name) for path in paths]
