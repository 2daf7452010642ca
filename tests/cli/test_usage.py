"""Help, the man page, completion, wrong arguments, the demo and the workflow."""

import csv
import re
import shutil
import sys

import pytest
from programs import RANSACK, ROOT, SANITIZED, ransack, refusal, run, samtools

COMMANDS = ["compress", "decompress", "verify", "info", "columns", "split", "join", "encode", "decode", "exec"]
SERVICES = ["mount", "serve"]  # they run until they are stopped, as tests/view has them do
COMMANDS += SERVICES


def options_of(command):
    return set(re.findall(r"^ +(?:-., )?(--[a-z-]+)", ransack(command, "--help").decode(), re.M)) - {"--help"}


def completions(*words):
    script = 'source /dev/stdin; COMP_WORDS=(ransack "$@"); COMP_CWORD=$#; _ransack; echo "${COMPREPLY[@]}"'
    done = run("bash", "-c", script, "bash", *words, input=ransack("--generate", "bash-completion"))
    return done.stdout.decode().split()


def test_the_overview_lists_the_commands():
    assert re.findall(r"^  ([a-z]+)  ", ransack("--help").decode(), re.M) == COMMANDS == completions("")[:-2]
    assert b"Usage" in run(RANSACK, status=2).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_the_man_page_completion_and_docs_have_every_option(command):
    man = ransack("--generate", "man").decode().replace("\\-", "-").split(f".SS ransack {command} ")[1].split("\n.S")[0]
    shared_options, *sections = (ROOT / "docs/commands.md").read_text().split("\n## ")
    docs = shared_options + next(section for section in sections if re.match(rf"[a-z ]*\b{command}\b", section))
    options = options_of(command)
    assert options and options | {"--help"} == set(completions(command, "--"))
    for option in options:
        assert option in man and option in docs, option


@pytest.mark.skipif(SANITIZED, reason="runs samtools under exec")
def test_every_example_runs(here, sample_bam):
    for name in ("sample.bam", "aligned.bam", "low-pass.bam"):
        shutil.copy(sample_bam, name)
    (here / "bams").mkdir()
    shutil.copy(sample_bam, "bams")
    shutil.copy(sample_bam.with_name("ref.fa"), "ref.fa")
    for command in COMMANDS:
        examples = re.findall(r"^  ([a-z].*)", ransack(command, "--help").decode().split("Examples:")[1], re.M)
        assert examples and all(f"ransack {command} " in line or " decode " in line for line in examples)
        for line in examples if command not in SERVICES else ():
            run("bash", "-o", "pipefail", "-c", f'PATH="$0:$PATH"; {line}', RANSACK.parent)


def test_the_man_page_is_valid_roff():
    if not shutil.which("groff"):
        pytest.skip("groff is absent")
    done = run("groff", "-man", "-ww", "-Tascii", input=ransack("--generate", "man"))
    assert done.stderr == b"" and b"RANSACK_KERNEL" in re.sub(rb".\x08|\x1b\[\d+m", b"", done.stdout)


def test_completion_offers_values():
    assert completions("decompress", "-O", "") == ["sam", "bam", "cram"]
    assert completions("encode", "--method", "rans") == ["rans4x8", "ransNx16"]
    assert completions("compress", "sam") == []


def test_version_names_the_kernel():
    assert b"kernel: scalar" in ransack("--version", env={"RANSACK_KERNEL": "scalar"})
    assert "RANSACK_KERNEL" in refusal("compress", "-", env={"RANSACK_KERNEL": "mmx"}, status=2)


@pytest.mark.parametrize(
    "line, cause",
    [
        ("squash a.bam", "no command 'squash'"),
        ("-f compress a.bam", "command comes first"),
        ("compress", "IN is missing"),
        ("verify a.rsk a.bam b.bam", "'b.bam' is one argument too many"),
        ("compress -o x.rsk a.bam b.bam", "-o is for one input"),
        ("compress -o x.rsk -d out a.bam", "not both"),
        ("compress a.bam -", "a pipe has no name"),
        ("compress -d out -", "a pipe has no name"),
        ("compress --keep-checksum -o x.cram a.bam", "--keep-checksum is for archives"),
        ("compress --fast a.bam", "no option --fast"),
        ("compress a.bam -o", "--output"),
        ("compress -o x -o y a.bam", "--output is given twice"),
        ("compress -o -f a.bam", "--output"),
        ("compress -@ 0 a.bam", "--threads"),
        ("compress --threads=two a.bam", "--threads"),
        ("compress -o x.bam a.bam", "not .bam"),
        ("compress --verify -o x.cram a.bam", "--verify"),
        ("compress --cram-version 3.0 a.bam", "needs CRAM output"),
        ("compress --cram-version 4.0 -o x.cram a.bam", "3.0 or 3.1"),
        ("decompress -O vcf a.rsk", "sam, bam or cram"),
        ("decompress -u -o x.sam a.rsk", "-u means"),
        ("decompress -o x.sam.gz a.rsk", "not .gz"),
        ("decompress -l 10 a.rsk", "8 or 9"),
        ("decompress -l 1 -o x.sam a.rsk", "-l is for BAM and CRAM"),
        ("decompress -l 1 -u a.rsk", "not both"),
        ("decompress -H --no-header a.rsk", "not both"),
        ("decompress --no-header -o x.bam a.rsk", "--no-header is for SAM"),
        ("decompress --write-index -o x.sam a.rsk", "--write-index is for BAM and CRAM"),
        ("decompress --write-index -O bam a.rsk", "needs a file"),
        ("verify - -", "only one"),
        ("columns a.bam", "-c is missing"),
        ("columns -c POS,NAME a.bam", "no column 'NAME'"),
        ("split a.bam", "DIR is missing"),
        ("join -o x.bam d", "writes SAM"),
        ("encode --order 2 a", "0 or 1"),
        ("encode --raw a", "--method"),
        ("decode --raw a", "--method"),
        ("exec --", "PROGRAM is missing"),
    ],
)
def test_bad_usage_exits_2(here, line, cause):
    message = refusal(*line.split(), status=2)
    assert cause in message and "--help" in message
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    "name, archive",
    [
        ("a.b.BAM", "a.b.rsk"),
        ("a.sam.gz", "a.rsk"),
        ("a.txt", "a.txt.rsk"),
        (".bam", ".bam.rsk"),
        ("-dash.bam", "-dash.rsk"),
        ("[a,b]", "[a,b].rsk"),
        ("info", "info.rsk"),
        ("http:a##idx##b.bam", "http:a##idx##b.rsk"),
        ("d.bam/é $x\n", "d.bam/é $x\n.rsk"),
    ],
)
def test_awkward_names(here, sample_bam, name, archive):
    (here / "d.bam").mkdir()
    shutil.copy(sample_bam, here / name)
    ransack("compress", *(["--"] if name.startswith("-") else []), name)
    assert ransack("verify", "--", archive, name).count(b"\n") == 1
    assert ransack("columns", "-c", "POS", "--", name, "chr2").count(b"\n") == 4000


def test_files_that_cannot_be_opened(here, sample_bam):
    assert "absent.bam: No such file" in refusal("compress", "absent.bam")
    assert "Is a directory" in refusal("compress", ".")
    assert "no/where.rsk: No such file" in refusal("compress", "-o", "no/where.rsk", sample_bam)
    assert "no/where: No such file" in refusal("split", sample_bam, "no/where")


def test_the_demo(here, sample_bam):
    shutil.copy(sample_bam, "my sample.bam")
    shown = run(ROOT / "tools/demo.sh", RANSACK, "my sample.bam").stdout.decode()
    size = len(ransack("compress", "-o", "-", sample_bam))
    assert "OK, 8,000 records" in shown and "CRAM 3.1" in shown and re.search(rf"Ransack.* {size} ", shown)
    assert [path.name for path in here.iterdir()] == ["my sample.bam"]
    assert b"not a BAM" in run(ROOT / "tools/demo.sh", RANSACK, sample_bam.with_suffix(".sam"), status=1).stderr


# Kills the workflow once, just after the SAM file's archive has taken its name.
INTERRUPTER = f"""#!{sys.executable}
import os, signal, subprocess, sys
status = subprocess.call([{str(RANSACK)!r}, *sys.argv[1:]])
if sys.argv[1] == "compress" and sys.argv[-1].endswith(".sam") and not os.path.exists("interrupted"):
    open("interrupted", "w").close()
    os.killpg(0, signal.SIGKILL)
sys.exit(status)
"""


def test_the_workflow_resumes_and_never_touches_its_inputs(here, sample_bam):
    if not shutil.which("snakemake"):
        pytest.skip("snakemake is absent")
    folder = here / "my bams"
    (folder / "sub").mkdir(parents=True)
    shutil.copy(sample_bam, folder / "a.bam")
    shutil.copy(sample_bam.with_suffix(".sam"), folder / "sub/it's $HOME [x]: é.sam")
    samtools("view", "-O", "cram,no_ref", "-o", folder / "a.cram", sample_bam)
    (folder / "cut.bam").write_bytes(sample_bam.read_bytes()[:-28])
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    (here / "ransack").write_text(INTERRUPTER)
    (here / "ransack").chmod(0o755)

    workflow = ROOT / "tools/workflow"
    command = ["snakemake", "--snakefile", workflow / "Snakefile", "--profile", workflow, "--cores", 1]
    command += ["--config", "input=my bams", "output=out", "ransack=./ransack"]
    # A process group of its own, so that the kill hits nothing else.
    options = {"start_new_session": True, "env": {"HOME": here, "XDG_CACHE_HOME": here}}
    run(*command, status=-9, **options)
    run(*command, "--unlock", **options)
    assert b"cut.bam: truncated" in run(*command, status=1, **options).stderr
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before

    made = {path: path.stat().st_mtime_ns for path in (here / "out").rglob("*.rsk")}
    assert len(made) == 3
    (folder / "cut.bam").unlink()
    (folder / "a.bam").unlink()
    run(*command, **options)
    assert {path: path.stat().st_mtime_ns for path in made} == made
    with open("out/savings.tsv") as table:
        *rows, total = csv.DictReader(table, delimiter="\t")
    assert [row["file"] for row in rows] == ["a.bam", "a.cram", "sub/it's $HOME [x]: é.sam"]
    for row in rows:
        assert int(row["original_bytes"]) == len(before[folder / row["file"]])
        assert int(row["archive_bytes"]) == (here / "out" / (row["file"] + ".rsk")).stat().st_size
    assert (total["records"], int(total["saved_bytes"])) == ("24000", sum(int(row["saved_bytes"]) for row in rows))
