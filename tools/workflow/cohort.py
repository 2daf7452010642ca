"""The workflow's settings, its search for files, and its records of what was verified.

cohort.py receipt ORIGINAL RECEIPT      with `ransack info --json` on standard input
cohort.py table SAVINGS.tsv             from all the receipts under the table's folder
"""

import csv
import io
import json
import os
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

EXTENSIONS = (".bam", ".cram", ".sam", ".sam.gz", ".sam.bgz")
ARCHIVE_SUFFIX = ".rsk"
RECEIPT_SUFFIX = ".rsk.verified.json"


@dataclass
class Settings:
    input: str
    output: str
    reference: str
    ransack: str
    threads: int

    @staticmethod
    def from_config(config: Mapping[str, object]) -> "Settings":
        known = [field.name for field in fields(Settings)]
        for key in config:
            if key not in known:
                raise ValueError(f"there is no setting '{key}': choose from {', '.join(known)}")
        if "input" not in config or "output" not in config:
            raise ValueError("name the folders with --config input=FOLDER output=FOLDER")
        ransack = shutil.which(str(config.get("ransack", "ransack")))
        if ransack is None:
            raise ValueError("ransack was not found: put it on PATH, or name it with --config ransack=PATH")
        threads = str(config.get("threads", 4))
        if not threads.isdecimal() or int(threads) < 1:
            raise ValueError(f"threads is a whole number from 1, not '{threads}'")

        # Absolute, so that none is taken for an option, and all hold on a cluster's nodes.
        def path(key: str) -> str:
            return os.path.abspath(os.path.expanduser(str(config[key]))) if key in config else ""

        if {"{", "}"} & set(path("output")):
            raise ValueError(f"Snakemake takes the braces in {path('output')} for wildcards: choose another output")
        return Settings(path("input"), path("output"), path("reference"), os.path.abspath(ransack), int(threads))


def files_under(folder: str) -> list[str]:
    """Relative paths, without hidden files and folders. A folder that cannot be read is an error."""

    def refuse(error: OSError) -> None:
        raise ValueError(f"cannot read the folder {error.filename}: {error.strerror}")

    names = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        names += [os.path.relpath(os.path.join(parent, name), folder) for name in files if not name.startswith(".")]
    return sorted(names)


def find_alignments(folder: str) -> list[str]:
    names = [name for name in files_under(folder) if name.lower().endswith(EXTENSIONS)]
    if not names:
        raise ValueError(f"no file under {folder} ends in {', '.join(EXTENSIONS)}")
    for name in names:
        if set("{}\n") & set(name):
            raise ValueError(f"Snakemake cannot take the braces or line break in {name!r}: rename the file")
    return names


def write_whole(path: Path, text: str) -> None:
    temporary = path.with_name(f".{os.getpid()}.tmp")
    temporary.write_text(text, encoding="utf-8", errors="surrogateescape")
    temporary.replace(path)


def write_receipt(original: Path, receipt: Path) -> None:
    info = json.load(sys.stdin)
    facts = {
        "original": str(original),
        "records": info["records"],
        "original_bytes": original.stat().st_size,
        "archive_bytes": info["coded_bytes"],
    }
    write_whole(receipt, json.dumps(facts, indent=2) + "\n")


def write_table(table: Path) -> None:
    """Goes by the receipts, so that a file keeps its row after its owner has deleted it."""
    counted = ("records", "original_bytes", "archive_bytes")
    rows = []
    for name in files_under(str(table.parent)):
        if name.endswith(RECEIPT_SUFFIX):
            receipt = json.loads((table.parent / name).read_text())
            rows.append((name.removesuffix(RECEIPT_SUFFIX), [int(receipt[key]) for key in counted]))
    rows.append(("total", [sum(column) for column in zip(*(numbers for _, numbers in rows), strict=True)]))

    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(("file", *counted, "saved_bytes", "saved_percent"))
    for name, (records, before, after) in rows:
        writer.writerow((name, records, before, after, before - after, f"{100 * (before - after) / before:.1f}"))
    write_whole(table, text.getvalue())


def main(words: list[str]) -> None:
    if len(words) == 3 and words[0] == "receipt":
        write_receipt(Path(words[1]), Path(words[2]))
    elif len(words) == 2 and words[0] == "table":
        write_table(Path(words[1]))
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
