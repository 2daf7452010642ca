"""The ordinary build, without FUSE and the HTTP library."""

import os
import shutil

from programs import BUILD, RANSACK, ROOT, ransack, run, unsanitized

pytestmark = unsanitized


def test_a_build_follows_the_choice_of_parts(sample_bam, here):
    """It borrows this build's objects, and links them anew."""
    unwanted = shutil.ignore_patterns("tests", "*.d")
    shutil.copytree(BUILD / "obj", "build/obj", copy_function=shutil.copy, ignore=unwanted)
    tool = here / "build/bin/ransack"

    def links(*choice):
        done = run("make", f"BUILD={here}/build", *choice, tool, cwd=ROOT, env={"MAKEFLAGS": "", "MAKELEVEL": ""})
        return b"LINK" in done.stdout

    def libraries(program):
        return [name for name in (b"libfuse3.so", b"libmicrohttpd.so") if name in program.read_bytes()]

    assert links("WITH_FUSE=", "WITH_HTTP=") and libraries(tool) == []
    run(tool, "compress", "-o", "a.rsk", sample_bam)
    assert (here / "a.rsk").read_bytes() == ransack("compress", "-o", "-", sample_bam)
    os.mkdir("point")
    said = run(tool, "mount", "a.rsk", "point", status=1).stderr
    assert b"built without libfuse" in said and b"ransack serve" in said
    assert b"built without libmicrohttpd" in run(tool, "serve", "a.rsk", status=1).stderr

    assert not links("WITH_FUSE=", "WITH_HTTP=")
    assert links() and libraries(tool) == libraries(RANSACK)
