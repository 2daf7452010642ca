"""`ransack mount` of one archive on a server."""

import os

from programs import refusal, samtools
from sharing import mounted


def test_a_region_through_the_mount(nginx, files, here):
    expected = samtools("view", f"ransack:{files / 'big.rsk'}", "c:7000000-7003000")
    with mounted(nginx.url("signed/big.rsk?signature=sesame"), here / "point"):
        assert sorted(os.listdir("point")) == ["big.bam", "big.bam.bai", "big.bam.csi"]
        assert expected and samtools("view", "point/big.bam", "c:7000000-7003000") == expected


def test_a_server_that_cannot_be_mounted(nginx):
    os.mkdir("point")
    assert "no ranges" in refusal("mount", nginx.url("no-ranges/big.rsk"), "point")
    assert "secret" not in refusal("mount", nginx.url("signed/big.rsk?signature=secret"), "point")
