"""Joins neighbouring sources into translation units, so that their headers are read and instantiated once.

    units.py DEPTH FOLDER SOURCE...

Writes each unit under FOLDER, if it has changed, and prints SOURCE=UNIT for every source that is in one. Neighbours
share the first DEPTH folders of their paths. Two stay apart if a name that is private to one could mean something in
the other. The names are found by their layout, which clang-format fixes: whatever is declared in a namespace starts in
the first column.
"""

import re
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

MAX_LINES = 2500
INCLUDE_PATH = ("codec/include", "codec", ".", "tests")

# These are linked without their neighbours, or their neighbours without them: the codec plugin must not need zlib.
ALONE = re.compile(r"(/absent|_fuzz|/fixtures|^codec/cram/block\w*)\.cpp$")
# These would last beyond the end of their file. So would a using-directive, so sources must have the same ones.
LEAKS = re.compile(r"^#(define|pragma (?!GCC unroll))", re.MULTILINE)
DIRECTIVE = re.compile(r"^using namespace .*", re.MULTILINE)

NOT_CODE = re.compile(r'//.*|"(?:\\.|[^"\\\n])*"|\[\[.*?\]\]|alignas\(\w+\)|^template <.*>$', re.MULTILINE)
PRIVATE = re.compile(r"^namespace \{$.*?^\}  // namespace$|^static [^\n]*", re.MULTILINE | re.DOTALL)
DECLARED = re.compile(r"^(?!namespace)\w[^\n]*?[ *&](\w+)(?:[(\[{;]| [={:]| final)", re.MULTILINE)
UNQUALIFIED = re.compile(r"(?<![\w.])(?<!->)(?<!::)(?:[A-Z]\w*|k[A-Z]\w*|\w+(?=[(<]))")


@dataclass
class Source:
    path: Path
    text: str
    private: set[str]
    mentioned: set[str]


def declared(text: str) -> set[str]:
    return set(DECLARED.findall(NOT_CODE.sub("", text)))


def includes(text: str) -> list[Path]:
    candidates = (Path(root, name) for name in re.findall(r'^#include "(.*)"', text, re.M) for root in INCLUDE_PATH)
    return [path for path in candidates if path.is_file()]


@cache
def declared_by(header: Path) -> frozenset[str]:
    text = header.read_text()
    return frozenset(declared(text).union(*map(declared_by, includes(text))))


def read(path: Path) -> Source:
    text = path.read_text()
    mentioned = declared(text).union(UNQUALIFIED.findall(NOT_CODE.sub("", text)), *map(declared_by, includes(text)))
    return Source(path, text, declared("\n".join(PRIVATE.findall(text))), mentioned)


def neighbourhood(path: Path, depth: int) -> Path:
    # Each folder of kernels has flags of its own.
    return path.parent if path.parts[1] == "kernels" else Path(*path.parts[:depth])


def fits(source: Source, unit: list[Source], depth: int) -> bool:
    return (
        neighbourhood(source.path, depth) == neighbourhood(unit[0].path, depth)
        and DIRECTIVE.findall(source.text) == DIRECTIVE.findall(unit[0].text)
        and sum(each.text.count("\n") for each in (source, *unit)) <= MAX_LINES
        and not any(source.private & other.mentioned or other.private & source.mentioned for other in unit)
    )


def group(paths: list[Path], depth: int) -> list[list[Source]]:
    units: list[list[Source]] = []
    for source in map(read, paths):
        if ALONE.search(str(source.path)) or LEAKS.search(source.text):
            continue
        unit = next((unit for unit in units if fits(source, unit, depth)), None)
        if unit:
            unit.append(source)
        else:
            units.append([source])
    return [unit for unit in units if len(unit) > 1]


def main() -> None:
    folder, *paths = map(Path, sys.argv[2:])
    for unit in group(sorted(paths), int(sys.argv[1])):
        name = unit[0].path.with_suffix(".unit.cpp")
        # Copied, not included: some warnings and checks look only at the main file.
        text = "".join(f'#line 1 "{source.path}"\n{source.text}' for source in unit)
        file = folder / name
        if not file.exists() or file.read_text() != text:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        for source in unit:
            print(f"{source.path}={name}")


if __name__ == "__main__":
    main()
