"""The workflow on a real Slurm of one node."""

import csv
import json
import os
import shutil
import sys
from pathlib import Path

import cluster
import pytest
from programs import RANSACK, ROOT, ransack, run, samtools

# Notes where each call runs.
WITNESS = f"""#!{sys.executable}
import json, os, sys
with open(os.path.join(os.path.dirname(__file__), "calls"), "a") as calls:
    print(json.dumps([os.environ.get("SLURM_JOB_ID"), len(os.sched_getaffinity(0)), sys.argv[1:]]), file=calls)
os.execv({str(RANSACK)!r}, ["ransack", *sys.argv[1:]])
"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    if reason := cluster.why_not():
        pytest.skip(reason)
    with cluster.cluster(tmp_path_factory.mktemp("slurm")) as environment:
        yield environment


def test_a_folder_is_replaced_by_its_archives(here, slurm, sample_bam):
    folder = here / "2024_01_15"
    (folder / "lane 1").mkdir(parents=True)
    names = ["$HOME=a.bam", "lane 1/it's é.bam"]
    shutil.copy(sample_bam, folder / names[0])
    samtools("view", "-1", "-o", folder / names[1], sample_bam, "chr2")
    originals = [(folder / name).read_bytes() for name in names]
    (folder / "cut.bam").write_bytes(originals[0][:-28])
    Path("witness").write_text(WITNESS)
    Path("witness").chmod(0o755)

    workflow = ROOT / "tools/workflow"
    command = ["snakemake", "--snakefile", workflow / "Snakefile", "--profile", workflow, "--slurm", "--jobs", 10]
    command += ["--default-resources", f"slurm_partition={cluster.PARTITION}", "runtime=5"]
    command += ["--config", "input=2024_01_15", "output=my archives", "ransack=./witness", f"threads={cluster.CPUS}"]
    command += ["keep_checksum=true", "rm=true"]
    environment = {**slurm, "HOME": here, "XDG_CACHE_HOME": here}
    for awkward in ("it's $HOME.bam", "a,b.bam", "a\\b.bam"):
        (folder / awkward).touch()
        assert b"cannot pass the name" in run(*command, status=1, env=environment).stderr
        (folder / awkward).unlink()
    assert not Path("calls").exists()
    run(*command, status=1, env=environment)

    logs = [log.read_text() for log in Path(".snakemake/slurm_logs/rule_compress").iterdir()]
    assert sum("cut.bam: truncated" in log for log in logs) == 1
    assert [path.name for path in folder.rglob("*.bam")] == ["cut.bam"]
    for name, original in zip(names, originals, strict=True):
        assert ransack("decompress", "-O", "bam", f"my archives/{name}.rsk") == original

    calls = [json.loads(line) for line in Path("calls").read_text().splitlines()]
    assert len({job for job, _, _ in calls} - {None}) == 7
    assert {cpus for job, cpus, _ in calls} == {cluster.CPUS}
    assert {words[words.index("--threads") + 1] for _, _, words in calls if words[0] != "info"} == {str(cluster.CPUS)}

    os.remove(folder / "cut.bam")
    run(*command, env=environment)
    with open("my archives/savings.tsv") as table:
        assert [row["file"] for row in csv.DictReader(table, delimiter="\t")] == [*names, "total"]
