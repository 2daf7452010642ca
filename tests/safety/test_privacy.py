"""No output is more readable than its input."""

import os
import re
import shutil
import stat
import struct

import pytest
from programs import PLUGIN, RANSACK, ransack, run, samtools, unsanitized

SAM = b"@SQ\tSN:c\tLN:99\nr\t0\tc\t1\t9\t4M\t*\t0\t0\tACGT\tIIII\n"
WRITERS = {
    "compress": "compress -o out a.sam",
    "CRAM": "compress -O cram -o out a.sam",
    "decompress": "decompress -O bam -o out a.rsk",
    "decompress to CRAM": "decompress -O cram -o out a.rsk",
    "columns": "columns -c SEQ -o out a.rsk",
    "encode": "encode -o out a.sam",
    "decode": "decode -o out a.rans",
    "join": "join -o out a.columns",
}
LAB, OTHER_LAB, NOBODY = 4001, 4002, 65534
ACL = "system.posix_acl_access"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can make files of any group")


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def made(path, bits, group=-1):
    with open(path, "wb") as file:
        file.write(SAM)
    os.chown(path, -1, group)
    os.chmod(path, bits)


def access_list(user, user_rights, group_rights, others_rights=0):
    entries = [(1, 6, -1), (2, user_rights, user), (4, group_rights, -1), (0x10, 4, -1), (0x20, others_rights, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def set_list(path, entries, name=ACL):
    try:
        os.setxattr(path, name, entries)
    except OSError:
        pytest.skip("this file system has no access lists")


@pytest.mark.parametrize(("bits", "expected"), [(0o600, 0o600), (0o400, 0o600), (0o640, 0o640), (0o444, 0o644)])
def test_every_output_follows_its_input(here, bits, expected):
    made("a.sam", bits)
    for command in ("compress a.sam", "encode -o a.rans a.sam", "split a.sam a.columns"):
        ransack(*command.split(), umask=0o022)
    assert mode("a.columns") == expected | (expected & 0o444) >> 2
    assert {mode(path) for path in (here / "a.columns").iterdir()} == {expected}
    for name, command in WRITERS.items():
        ransack(*command.split(), umask=0o022)
        assert mode("out") == expected, name
        os.unlink("out")


def test_the_umask_still_counts_and_a_pipe_or_a_reference_sets_no_limit(here):
    made("a.sam", 0o666)
    ransack("compress", "a.sam", umask=0o027)
    assert mode("a.rsk") == 0o640
    (here / "ref.fa").write_text(">c\n" + "A" * 99 + "\n")
    os.chmod("ref.fa", 0o600)
    ransack("compress", "-T", "ref.fa", "-o", "b.cram", "-", input=SAM, umask=0o022)
    assert mode("b.cram") == 0o644


@pytest.mark.parametrize("name", ["-", "/dev/stdin", "link"])
def test_an_input_counts_however_it_is_named(here, name):
    made("a.sam", 0o600)
    os.symlink("a.sam", "link")
    with open("a.sam") as file:
        ransack("compress", "-o", "out", name, stdin=file, umask=0)
    assert mode("out") == 0o600


def test_a_private_folder_of_columns_is_a_private_input(here):
    ransack("split", "-", "columns", input=SAM, umask=0o022)
    os.chmod("columns", 0o700)
    ransack("join", "-o", "out", "columns", umask=0o022)
    assert mode("out") == 0o600


@pytest.mark.parametrize("command", ["compress a.sam", "compress -f -o older a.sam", "split a.sam columns"])
def test_an_output_is_private_from_its_creation(here, command):
    if not shutil.which("strace") or run("strace", "true", status=None).returncode != 0:
        pytest.skip("strace is absent, or may not trace")
    made("a.sam", 0o600)
    made("older", 0o666)
    calls = run("strace", "--trace=%file,fchmod", RANSACK, *command.split(), umask=0).stderr.decode()
    modes = re.findall(r"(?:O_CREAT|O_TMPFILE|mkdir|chmod).*, (0\d+)\)", calls)
    assert modes and set(modes) <= {"0600", "0700"}


@pytest.mark.parametrize(
    ("older", "source", "expected"), [(0o664, 0o664, 0o664), (0o600, 0o644, 0o600), (0o664, 0o640, 0o640)]
)
def test_a_replaced_file_keeps_its_mode_unless_the_inputs_is_stricter(here, older, source, expected):
    made("a.sam", source)
    made("a.rsk", older)
    ransack("compress", "-f", "a.sam", umask=0o077)
    assert mode("a.rsk") == expected


@as_root
def test_groups(here):
    def outcome(source, older=None):
        made("a.sam", *source)
        (here / "a.rsk").unlink(missing_ok=True)
        if older:
            made("a.rsk", *older)
        ransack("compress", "-f", "a.sam", umask=0o022)
        return mode("a.rsk"), os.stat("a.rsk").st_gid

    assert outcome((0o640, LAB)) == (0o640, LAB)
    assert outcome((0o644, LAB)) == (0o644, os.getegid())
    assert outcome((0o604, LAB))[0] == 0o600  # kept from one group, which would be among the others
    assert outcome((0o644, LAB), older=(0o640, OTHER_LAB)) == (0o640, OTHER_LAB)
    assert outcome((0o640, LAB), older=(0o640, OTHER_LAB)) == (0o600, OTHER_LAB)
    made("a.sam", 0o640, LAB)
    ransack("split", "a.sam", "columns", umask=0o022)
    assert (mode("columns"), os.stat("columns").st_gid) == (0o750, LAB)


@as_root
@unsanitized
def test_a_user_outside_the_inputs_group_shares_with_none(here):
    made("a.sam", 0o640, LAB)
    os.chown("a.sam", NOBODY, -1)
    # Without its capabilities, root is a user who can still reach the build folder.
    command = ["setpriv", "--bounding-set=-chown", RANSACK, "compress", "a.sam"]
    if not shutil.which("setpriv") or run(*command[:2], "true", status=None).returncode != 0:
        pytest.skip("capabilities cannot be dropped here")
    run(*command, umask=0o022)
    assert (mode("a.rsk"), os.stat("a.rsk").st_gid) == (0o600, os.getegid())


def test_an_access_list_is_passed_on(here):
    """Its mode reads 640, though its group may not read it."""
    made("a.sam", 0o600)
    set_list("a.sam", access_list(NOBODY, 4, 0))
    ransack("compress", "a.sam", umask=0o022)
    assert os.getxattr("a.rsk", ACL) == os.getxattr("a.sam", ACL)

    set_list("a.sam", access_list(NOBODY, 0, 4, 4))  # everyone but one
    made("older", 0o644)
    ransack("compress", "-f", "-o", "older", "a.sam")
    assert mode("older") == 0o600


def test_a_folders_default_list_adds_no_reader(here):
    made("a.sam", 0o640)
    os.mkdir("open")
    set_list("open", access_list(NOBODY, 4, 4), "system.posix_acl_default")
    ransack("compress", "-o", "open/a.rsk", "a.sam")
    assert mode("open/a.rsk") == 0o640 and ACL not in os.listxattr("open/a.rsk")


@unsanitized
@pytest.mark.parametrize("command", ["view -u", "sort -O bam", "collate"])
@pytest.mark.parametrize("source", ["a.sam", "a.bam", "ransack:a.rsk"])
def test_the_plugin_follows_what_its_host_reads(here, command, source):
    made("a.sam", 0o644)
    samtools("view", "-o", "a.bam", "a.sam", umask=0o022)
    ransack("compress", "a.sam", umask=0o022)
    for bits in (0o644, 0o600):
        os.chmod(source.removeprefix("ransack:"), bits)
        samtools(*command.split(), "-o", f"ransack:{bits}.rsk", source, env=PLUGIN, umask=0o022)
        assert mode(f"{bits}.rsk") == bits


@unsanitized
@pytest.mark.parametrize("bits", [0o644, 0o640, 0o600])
def test_and_what_it_opens_after_its_output(here, sample_bam, bits):
    """samtools cat does. Here it has closed the last input again before the plugin gets a byte."""
    made("a.sam", 0o644)
    for name in ("a.bam", "b.bam"):
        samtools("view", "-o", name, "a.sam", umask=0o022)
    os.chmod("b.bam", bits)
    samtools("cat", "-o", "ransack:named.rsk", "a.bam", "b.bam", env=PLUGIN, umask=0o022)
    assert mode("named.rsk") == bits

    shutil.copy(sample_bam, "large.bam")
    os.chmod("large.bam", bits)
    (here / "list").write_text("large.bam\n")
    samtools("cat", "-o", "ransack:listed.rsk", "-b", "list", env=PLUGIN, umask=0o022)
    assert mode("listed.rsk") == bits
    made("redirected.rsk", 0o644)
    with open("redirected.rsk", "wb") as out:
        samtools("cat", "-o", "ransack:/dev/stdout", "-b", "list", env=PLUGIN, stdout=out)
    assert mode("redirected.rsk") == 0o644
