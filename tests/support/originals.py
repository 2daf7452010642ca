"""What the tests of --keep-checksum share."""

import hashlib
import json
from pathlib import Path

from programs import ransack, refusal


def comes_back(bam, **options):
    """Checks that `bam` is restored exactly. Returns the bytes that this adds, and those of a plain archive."""
    ransack("compress", "-f", "--keep-checksum", "-o", "kept.rsk", bam, **options)
    ransack("decompress", "-f", "-o", "back.bam", "kept.rsk", **options)
    original = Path(bam).read_bytes()
    assert hashlib.md5(Path("back.bam").read_bytes()).hexdigest() == hashlib.md5(original).hexdigest()
    assert Path("back.bam").stat().st_mtime_ns == Path(bam).stat().st_mtime_ns
    facts = json.loads(ransack("info", "--json", "kept.rsk"))["original"]
    assert (facts["name"], facts["bytes"]) == (Path(bam).name, len(original))
    assert facts["md5"] == hashlib.md5(original).hexdigest()
    plain = len(ransack("compress", "-o", "-", bam))
    return Path("kept.rsk").stat().st_size - plain, plain


def is_refused(bam, **options):
    before = set(Path().iterdir())
    message = refusal("compress", "--keep-checksum", "-o", "refused.rsk", bam, **options)
    assert "cannot be reproduced" in message and "plain archive still keeps every record exactly" in message
    assert set(Path().iterdir()) == before
    return message
