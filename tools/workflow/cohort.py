"""The workflow's settings, its search for files, and its records of what was verified.

cohort.py stamp ORIGINAL                    prints its size and time
cohort.py receipt ORIGINAL RECEIPT STAMP    with `ransack info --json` on standard input, unless the stamp has changed
cohort.py table SAVINGS.tsv                 from all the receipts under the table's folder
"""

import csv
import io
import itertools
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

EXTENSIONS = (".bam", ".cram", ".sam", ".sam.gz", ".sam.bgz")
ARCHIVE_SUFFIX = ".rsk"
RECEIPT_SUFFIX = ".rsk.verified.json"
REMOVED = ".removed"  # the folder of the marks by which Snakemake knows that a removal is done
TABLE = "savings.tsv"


def as_typed(key: str, value: object, words: Sequence[str]) -> str:
    """Snakemake reads a setting as a number or as YAML if it can, so that 2024_01_15 becomes 20240115."""
    typed = [word.removeprefix(f"{key}=") for word in words if word.startswith(f"{key}=")]
    text = typed[-1] if typed and not typed[-1].startswith(("'", '"')) else value
    if not isinstance(text, str) or not text:
        raise ValueError(f"Snakemake has read the name that {key} is set to as {value!r}: start it with ./")
    return text


def switch(key: str, value: object) -> bool:
    answer = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}.get(str(value).lower())
    if answer is None:
        raise ValueError(f"{key} is true or false, not '{value}'")
    return answer


@dataclass
class Settings:
    input: str
    output: str
    reference: str
    against: str
    ransack: str
    threads: int
    keep_checksum: bool
    rm: bool

    @staticmethod
    def from_config(config: Mapping[str, object], words: Sequence[str]) -> "Settings":
        """`words` are Snakemake's command line."""
        known = [field.name for field in fields(Settings)]
        for key in config:
            if key not in known:
                raise ValueError(f"there is no setting '{key}': choose from {', '.join(known)}")
        if "input" not in config or "output" not in config:
            raise ValueError("name the folders with --config input=FOLDER output=FOLDER")
        ransack = shutil.which(as_typed("ransack", config.get("ransack", "ransack"), words))
        if ransack is None:
            raise ValueError("ransack was not found: put it on PATH, or name it with --config ransack=PATH")
        threads = str(config.get("threads", 4))
        if not threads.isdecimal() or int(threads) < 1:
            raise ValueError(f"threads is a whole number from 1, not '{threads}'")

        # Absolute, so that none is taken for an option, and all hold on a cluster's nodes.
        def path(key: str) -> str:
            return os.path.abspath(os.path.expanduser(as_typed(key, config[key], words))) if key in config else ""

        if {"{", "}"} & set(path("output")):
            raise ValueError(f"Snakemake takes the braces in {path('output')} for wildcards: choose another output")
        return Settings(
            input=path("input"),
            output=path("output"),
            reference=path("reference"),
            against=path("against"),
            ransack=os.path.abspath(ransack),
            threads=int(threads),
            keep_checksum=switch("keep_checksum", config.get("keep_checksum", False)),
            rm=switch("rm", config.get("rm", False)),
        )

    def keeps_checksum(self, name: str) -> bool:
        return self.keep_checksum and name.lower().endswith(".bam")

    def removes(self, name: str) -> bool:
        """Who asks for the very same files back must not lose one that cannot come back so."""
        return self.rm and self.keeps_checksum(name) == self.keep_checksum

    def compress_options(self, name: str) -> list[str]:
        against = ["--against", self.against] if self.against else []
        return against + (["--keep-checksum"] if self.keeps_checksum(name) else [])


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
    for name in names:
        if set("{}\n") & set(name):
            raise ValueError(f"Snakemake cannot take the braces or line break in {name!r}: rename the file")
    return names


def write_whole(path: Path, text: str) -> None:
    temporary = path.with_name(f".{os.getpid()}.tmp")
    temporary.write_text(text, encoding="utf-8", errors="surrogateescape")
    temporary.replace(path)


def stamp(original: Path) -> str:
    status = original.stat()
    return f"{status.st_size}:{status.st_mtime_ns}"


def write_receipt(original: Path, receipt: Path, verified_stamp: str) -> None:
    info = json.load(sys.stdin)
    if stamp(original) != verified_stamp:
        sys.exit(f"{original} changed while it was being verified")
    size, time = map(int, verified_stamp.split(":"))
    facts = {
        "original": str(original),
        "records": info["records"],
        "original_bytes": size,
        "original_mtime_ns": time,
        "archive_bytes": info["coded_bytes"],
    }
    if "original" in info:
        facts["original_md5"] = info["original"]["md5"]
    write_whole(receipt, json.dumps(facts, indent=2) + "\n")


def keep_aside(archive: Path) -> Path:
    names = (archive.with_name(f"{archive.name}.~{number}~") for number in itertools.count(1))
    return archive.rename(next(name for name in names if not os.path.lexists(name)))


def facts_of(receipt: Path) -> dict[str, object]:
    try:
        return dict(json.loads(receipt.read_text()))
    except (ValueError, TypeError):
        return {}


def is_as_verified(archive: Path, facts: Mapping[str, object]) -> bool:
    return archive.exists() and facts.get("archive_bytes") == archive.stat().st_size


def void_if_stale(original: Path, archive: Path, receipt: Path) -> None:
    """Snakemake notices only an original that is newer, and would then delete what may be the only copy of the old."""
    facts = facts_of(receipt)
    status = original.stat()
    same_size = facts.get("original_bytes") == status.st_size
    same_archive = is_as_verified(archive, facts)
    if same_size and same_archive and facts.get("original_mtime_ns") == status.st_mtime_ns:
        return
    receipt.unlink()
    # A receipt that records no time proves nothing, but its archive may well pass another verification.
    timeless = same_size and same_archive and "original_mtime_ns" not in facts
    if archive.exists() and not (timeless and status.st_mtime_ns <= archive.stat().st_mtime_ns):
        print(f"The receipt for {original} is void. Its archive is kept as {keep_aside(archive)}", file=sys.stderr)


def void_if_plain(settings: Settings, archive: Path, receipt: Path) -> None:
    """For an archive that should give the very same file back, but may come from a run without keep_checksum."""
    if receipt.exists():
        exact = "original_md5" in json.loads(receipt.read_text())
    else:
        info = subprocess.run([settings.ransack, "info", "--json", archive], capture_output=True, check=False)
        exact = info.returncode == 0 and "original" in json.loads(info.stdout)
    if not exact:
        receipt.unlink(missing_ok=True)
        print(f"{archive} cannot give the very same file back. It is kept as {keep_aside(archive)}", file=sys.stderr)


def void_stale_receipts(settings: Settings, names: Sequence[str]) -> None:
    """The table goes if any file lacks a receipt, or else Snakemake may see no reason to make one."""
    for name in names:
        archive, receipt = (Path(settings.output, name + suffix) for suffix in (ARCHIVE_SUFFIX, RECEIPT_SUFFIX))
        if receipt.exists() and Path(settings.input, name).exists():
            void_if_stale(Path(settings.input, name), archive, receipt)
        if settings.keeps_checksum(name) and archive.exists():
            void_if_plain(settings, archive, receipt)
        if not receipt.exists():
            Path(settings.output, TABLE).unlink(missing_ok=True)


def warn_of_lost_archives(settings: Settings, receipts: Sequence[str]) -> None:
    """Where the original is gone too, nothing can be made again. The receipt stays, as the last record of it."""
    for name in (receipt.removesuffix(RECEIPT_SUFFIX) for receipt in receipts):
        archive, receipt = (Path(settings.output, name + suffix) for suffix in (ARCHIVE_SUFFIX, RECEIPT_SUFFIX))
        if not Path(settings.input, name).exists() and not is_as_verified(archive, facts_of(receipt)):
            print(f"Warning: {archive} is missing or has changed, and its original is gone", file=sys.stderr)


def prepare(settings: Settings, words: Sequence[str]) -> list[str]:
    """Returns the files to work on.

    A cluster's job runs Snakemake again, with --mode, and is told its one file. It must not walk the whole folder, nor
    judge receipts while other jobs write them and remove their originals.
    """
    if "--mode" in words:
        return []
    # After a run with rm, there may be no input left, and Snakemake removes a folder that it finds emptied.
    earlier = files_under(settings.output) if os.path.isdir(settings.output) else []
    receipts = [name for name in earlier if name.endswith(RECEIPT_SUFFIX)]
    resumes = settings.rm and bool(receipts)
    names = [] if resumes and not os.path.lexists(settings.input) else find_alignments(settings.input)
    if not names and not resumes:
        raise ValueError(f"no file under {settings.input} ends in {', '.join(EXTENSIONS)}")
    shutil.rmtree(Path(settings.output, REMOVED), ignore_errors=True)
    void_stale_receipts(settings, names)
    warn_of_lost_archives(settings, receipts)
    return names


def to_remove(settings: Settings, names: Sequence[str]) -> list[str]:
    """Removing a link frees nothing, and removing the file that it leads to would take the input from its jobs."""
    paths = {name: os.path.join(settings.input, name) for name in names}
    linked = {os.path.realpath(path) for path in paths.values() if os.path.islink(path)} if settings.rm else set()
    chosen = []
    for name in filter(settings.removes, names):
        if os.path.realpath(paths[name]) in linked:
            print(f"{paths[name]} stays, because it is a symbolic link or one leads to it", file=sys.stderr)
        else:
            chosen.append(name)
    return chosen


def check_for_cluster(settings: Settings, names: Sequence[str]) -> None:
    """Snakemake 7 hands a job its files through a shell, quoted as Python would, and cuts a wildcard at commas."""
    for name in names:
        for path in (os.path.join(settings.input, name), os.path.join(settings.output, name)):
            if "," in name or "\\" in repr(path) or ("'" in path and set("$`") & set(path)):
                raise ValueError(f"Snakemake cannot pass the name {path!r} to a cluster's job: rename the file")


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
    if len(words) == 2 and words[0] == "stamp":
        print(stamp(Path(words[1])))
    elif len(words) == 4 and words[0] == "receipt":
        write_receipt(Path(words[1]), Path(words[2]), words[3])
    elif len(words) == 2 and words[0] == "table":
        write_table(Path(words[1]))
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
