"""The workflow's receipt is what people delete originals on."""

import json
import os
import shutil
import sys

import pytest
from programs import RANSACK, ROOT, ransack, run

pytestmark = pytest.mark.skipif(not shutil.which("snakemake"), reason="snakemake is absent")

WORKFLOW = ROOT / "tools/workflow"


def put(path, position, time):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"@SQ\tSN:c\tLN:99\nr\t0\tc\t{position}\t9\t4M\t*\t0\t0\tACGT\tIIII\n")
    os.utime(path, (time, time))


def cohort(here, *words, **options):
    command = ["snakemake", "--snakefile", WORKFLOW / "Snakefile", "--profile", WORKFLOW, "--cores", 2]
    return run(*command, *words, f"ransack={RANSACK}", env={"HOME": here, "XDG_CACHE_HOME": here}, **options)


def test_a_receipt_is_void_once_its_original_differs(here):
    """The folders are named like numbers too."""
    source, out = here / "1.10", here / "2024_01_15"
    changes = {"older": (2, 1000), "newer": (2, 3000), "longer": (22, 2000), "same": (1, 2000), "timeless": (1, 2000)}
    for name in changes:
        put(source / f"{name}.sam", 1, 2000)
    cohort(here, "--config", "input=1.10", "output=2024_01_15")
    first = (out / "same.sam.rsk").read_bytes()
    untouched = (out / "same.sam.rsk.verified.json").stat().st_mtime_ns

    for name, change in changes.items():
        put(source / f"{name}.sam", *change)
    timeless = out / "timeless.sam.rsk.verified.json"  # as release 1 wrote them
    timeless.write_text(timeless.read_text().replace("original_mtime_ns", "unknown"))
    said = cohort(here, "--config", "input=1.10", "output=2024_01_15").stderr

    for name, (_, time) in changes.items():
        ransack("verify", out / f"{name}.sam.rsk", source / f"{name}.sam")
        assert json.loads((out / f"{name}.sam.rsk.verified.json").read_text())["original_mtime_ns"] == time * 10**9
    kept = {path.name: path.read_bytes() for path in out.glob("*~")}
    assert kept == {f"{name}.sam.rsk.~1~": first for name in ("older", "newer", "longer")}
    assert said.count(b"is void") == 3
    assert (out / "same.sam.rsk.verified.json").stat().st_mtime_ns == untouched
    assert len((out / "savings.tsv").read_text().splitlines()) == 7


def test_a_number_in_a_configuration_file_is_refused_as_a_folder(here):
    put(here / "bams/a.sam", 1, 2000)
    (here / "settings.yaml").write_text("input: bams\noutput: 2024_01_15\n")
    done = cohort(here, "--configfile", "settings.yaml", "--config", status=1)
    assert b"start it with ./" in done.stdout + done.stderr and not (here / "20240115").exists()


def test_an_original_that_changes_during_its_verification_gets_no_receipt(here):
    helper = (sys.executable, "-B", WORKFLOW / "cohort.py")
    put(here / "a.sam", 1, 2000)
    stamp = run(*helper, "stamp", "a.sam").stdout.strip()
    put(here / "a.sam", 2, 1000)
    assert b"changed while" in run(*helper, "receipt", "a.sam", "receipt", stamp, input=b"{}", status=1).stderr
    assert not (here / "receipt").exists()
