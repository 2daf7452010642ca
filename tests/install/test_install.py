"""`make install` and `make deb`, used as a stranger would use them, and the examples in the docs."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from programs import BUILD, ROOT, run, samtools, unsanitized

pytestmark = unsanitized

STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Werror")
COMPILERS = {"c": ("cc", "-std=c99"), "cpp": ("c++", "-std=c++20")}

# The make that runs the tests must not pass its jobs or its variables to these.
FRESH_MAKE = {"MAKEFLAGS": "", "MAKELEVEL": ""}


def examples():
    """Each whole program in the docs: its language, its source, and the output shown for it if any."""
    for page in sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")]):
        blocks = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)
        for number, ((language, source), after) in enumerate(zip(blocks, [*blocks[1:], ("", "")], strict=False)):
            if language == "python" or (language in COMPILERS and "main(" in source):
                output = after[1] if after[0] == "text" else None
                yield pytest.param(language, source, output, id=f"{page.name}-{number}-{language}")


def c_example():
    return next(it.values for it in examples() if it.values[0] == "c" and "ransack_reader_query" in it.values[1])


class Installed:
    def __init__(self, prefix):
        self.prefix = prefix
        self.tool = prefix / "bin/ransack"
        self.env = {"LD_LIBRARY_PATH": prefix / "lib"}

    def flags(self, *words):
        options = ("--define-prefix", "--cflags", "--libs")
        found = run("pkg-config", *options, *words, env={"PKG_CONFIG_PATH": self.prefix / "lib/pkgconfig"})
        return shlex.split(found.stdout.decode())

    def add_samples(self, bam):
        shutil.copy(bam, "sample.bam")
        run(self.tool, "compress", "sample.bam")

    def run_example(self, language, source, output):
        Path(f"example.{language}").write_text(source)
        if language == "python":
            command = (self.tool, "exec", "--", sys.executable, "example.python")
        else:
            flags = self.flags("ransack-hts" if "htslib/" in source else "ransack")
            run(*COMPILERS[language], *STRICT, f"example.{language}", *flags, "-o", "example")
            command = ("./example",)
        assert output in (None, run(*command, env=self.env).stdout.decode())

    def check_everything(self, bam):
        self.add_samples(bam)
        assert run(self.tool, "decompress", "sample.rsk").stdout == samtools("view", "-h", "--no-PG", bam)
        command = ("samtools", "view", "-O", "cram,no_ref", "-o", "x.cram", "ransack:sample.rsk", "chr2")
        done = run(self.tool, "exec", "--", *command, env={"RANSACK_PLUGIN_STATS": "-"})
        assert b"ransack" in done.stderr
        assert samtools("view", "-c", "x.cram") == samtools("view", "-c", bam, "chr2")
        self.run_example(*c_example())


def make(*words, folder=ROOT):
    return run("make", *words, cwd=folder, env=FRESH_MAKE).stdout.decode()


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """From a clone that is then removed. The clone borrows this build's objects, and links them anew."""
    work = tmp_path_factory.mktemp("install")
    clone = work / "clone"
    if (ROOT / ".git").exists() and not run("git", "-C", ROOT, "status", "--porcelain").stdout:
        run("git", "clone", "-q", ROOT.as_uri(), clone)
    else:
        shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".git", "build", BUILD.name))
    for part in ("pch", "obj"):  # in this order, so that the objects are the newest files
        if (BUILD / part).is_dir():
            unwanted = shutil.ignore_patterns("tests", "*_test.*")
            shutil.copytree(BUILD / part, clone / "build" / part, copy_function=shutil.copy, ignore=unwanted)
    make("install", f"PREFIX={work / 'prefix'}", folder=clone)
    shutil.rmtree(clone)
    return Installed(work / "prefix")


def test_an_installation_outlives_its_checkout(installed, sample_bam, here):
    installed.check_everything(sample_bam)
    assert b"compress" in run("man", "-M", installed.prefix / "share/man", "ransack").stdout
    run("bash", "-n", installed.prefix / "share/bash-completion/completions/ransack")
    assert (installed.prefix / "share/ransack/workflow/Snakefile").is_file()


def test_the_package(sample_bam, here):
    package = make(f"BUILD={os.path.relpath(BUILD, ROOT)}", "deb").splitlines()[-1]
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert b"libhts3" in depends and b"libzstd1" in depends and b"ransack" not in depends
    run("dpkg-deb", "--extract", package, "root")
    Installed(here / "root/usr").check_everything(sample_bam)
    (plugins,) = (here / "root/usr/lib").glob("*-linux-*/htslib")
    assert samtools("view", "-c", "ransack:sample.rsk", env={"HTS_PATH": plugins}) == samtools("view", "-c", sample_bam)


def test_destdir_stages_and_uninstall_leaves_no_file(here):
    where = (f"BUILD={os.path.relpath(BUILD, ROOT)}", f"DESTDIR={here / 'a stage'}", "PREFIX=/opt/r")
    make("install", *where)
    assert os.listdir("a stage") == ["opt"]
    assert "prefix=/opt/r\n" in Path("a stage/opt/r/lib/pkgconfig/ransack.pc").read_text()
    make("uninstall", *where)
    assert [path for path in here.rglob("*") if not path.is_dir()] == []


@pytest.mark.parametrize(("language", "source", "output"), examples())
def test_an_example_in_the_docs(language, source, output, installed, sample_bam, here):
    installed.add_samples(sample_bam)
    installed.run_example(language, source, output)


def test_static_linking(installed, sample_bam, here):
    _, source, output = c_example()
    Path("example.c").write_text(source)
    run("cc", "-static", "example.c", *installed.flags("--static", "ransack"), "-o", "example")
    installed.add_samples(sample_bam)
    assert run("./example").stdout.decode() == output


def test_cmake(installed, sample_bam, here):
    _, source, output = c_example()
    Path("example.c").write_text(source)
    lines = ["cmake_minimum_required(VERSION 3.16)", "project(example C)", "find_package(ransack 1.0 REQUIRED)"]
    for kind in ("ransack", "static"):
        lines += [f"add_executable({kind} example.c)", f"target_link_libraries({kind} ransack::{kind})"]
    Path("CMakeLists.txt").write_text("\n".join(lines) + "\n")
    run("cmake", "-B", "out", f"-DCMAKE_PREFIX_PATH={installed.prefix}", env=FRESH_MAKE)
    run("cmake", "--build", "out", env=FRESH_MAKE)
    installed.add_samples(sample_bam)
    assert [run(f"out/{kind}").stdout.decode() for kind in ("ransack", "static")] == [output, output]


def test_the_headers_stand_together(installed, here):
    headers = sorted((installed.prefix / "include/ransack").iterdir())
    Path("all.cpp").write_text("".join(f"#include <ransack/{header.name}>\n" for header in headers))
    run(*COMPILERS["cpp"], *STRICT, "-fsyntax-only", "all.cpp", f"-I{installed.prefix / 'include'}")


def exports(library):
    listing = run("nm", "--dynamic", "--defined-only", "--demangle", "--without-symbol-versions", library).stdout
    return {line.split(" ", 2)[2] for line in listing.decode().splitlines()} - {"RANSACK_1"}


def test_libraries_have_sonames_and_export_only_their_interface(installed):
    lib = installed.prefix / "lib"
    for name in ("libransack", "libransack-hts"):
        assert f"soname: [{name}.so.1]".encode() in run("readelf", "-d", lib / f"{name}.so").stdout
    assert b"libhts" not in run("readelf", "-d", lib / "libransack.so").stdout
    assert exports(lib / "libransack-hts.so") == {"ransack_register_scheme"}
    assert exports(lib / "htslib/hfile_ransack.so") == {"hfile_plugin_init"}

    symbols = exports(lib / "libransack.so")
    declared = re.findall(
        r"RANSACK_API[^(;]* (ransack_\w+)\(", (installed.prefix / "include/ransack/ransack.h").read_text()
    )
    assert {symbol for symbol in symbols if symbol.startswith("ransack_")} == set(declared)
    internal = re.compile(r"^(\w+ for )?(std::|ransack::([a-z]\w*::|Buffer|fail_|\w+::State::))")
    assert [symbol for symbol in symbols if internal.match(symbol)] == []
