"""igv.js in headless Chromium draws an archive through the server just as it draws the real BAM."""

import http.server
import json
import re
import shutil
import threading
from pathlib import Path
from urllib.parse import urlencode

import pytest
from programs import BUILD, run, samtools
from sharing import archive_of, served

HERE = Path(__file__).parent
MODULES = BUILD / "browser/node_modules"
FIRST, LAST = 16_001, 16_900  # across a border of the index's windows


class Files(http.server.SimpleHTTPRequestHandler):
    """The working folder, with the ranges that igv.js needs for the real BAM."""

    def do_GET(self):
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not wanted:
            return super().do_GET()
        whole = Path(self.translate_path(self.path)).read_bytes()
        first = int(wanted[1])
        part = whole[first : int(wanted[2]) + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        self.wfile.write(part)


@pytest.fixture
def origin(sample_bam, here):
    for path in (HERE / "page.html", MODULES / "igv/dist/igv.min.js", *sample_bam.parent.iterdir()):
        (here / path.name).symlink_to(path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Files) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_igv_draws_the_reads(origin, sample_bam, here):
    archive = archive_of(sample_bam, here / "sample.rsk")
    with served(archive, "--origin", origin) as welcoming, served(archive) as closed:
        ways = {
            "real": (f"{origin}/", ".bai"),
            "bai": (welcoming.url, ".bai"),
            "csi": (welcoming.url, ".csi"),
            "no-cors": (closed.url, ".bai"),
        }
        words = []
        for name, (base, index) in ways.items():
            query = {"bam": f"{base}sample.bam", "index": f"{base}sample.bam{index}", "locus": f"chr1:{FIRST}-{LAST}"}
            words += [f"{origin}/page.html?{urlencode(query)}", f"{name}.png"]
        output = run("node", HERE / "draw.cjs", shutil.which("chromium"), *words, env={"NODE_PATH": MODULES}).stdout
    drawn = dict(zip(ways, json.loads(output), strict=True))
    pictures = {name: Path(f"{name}.png").read_bytes() for name in ways}
    (BUILD / "browser/igv.png").write_bytes(pictures["bai"])

    lines = samtools("view", "-F", 0x604, sample_bam, f"chr1:{FIRST}-{LAST}").decode().splitlines()
    expected = {(fields[0], int(fields[3]) - 1) for fields in map(str.split, lines)}
    assert len(expected) > 100 and expected <= {(name, start) for name, start, _ in drawn["real"]}
    assert drawn["bai"] == drawn["csi"] == drawn["real"] and drawn["no-cors"] == []
    assert pictures["bai"] == pictures["csi"] == pictures["real"] != pictures["no-cors"]
