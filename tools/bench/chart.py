#!/usr/bin/env python3
"""Draws size against speed, as SVG on standard output, from the results that formats.py --json wrote.

With several files, each point is their geometric mean.
"""

import argparse
import json
import math
from dataclasses import dataclass
from html import escape
from pathlib import Path
from statistics import geometric_mean

WIDTH, HEIGHT = 880, 420
PANEL_LEFTS, PANEL_WIDTH = (70, 490), 370
TOP, BOTTOM = 66, 346
LETTER_WIDTH, LINE_HEIGHT = 7.0, 14
OURS, OTHERS, GRID, NOTES = "#c2410c", "#334155", "#e2e8f0", "#64748b"

Box = tuple[float, float, float, float]  # left, top, right, bottom


@dataclass(frozen=True)
class Point:
    name: str
    percent: float  # of the BAM's size
    speeds: tuple[float, float]  # writing and reading, in MB/s


def load(path: Path) -> tuple[str, list[Point]]:
    """A caption, and a point for each format. A tuned malloc or another kernel would hide its neighbour's point."""
    document = json.loads(path.read_text())
    files = [{row["format"]: row for row in file} for file in document["files"]]
    points = []
    for name in (name for name in files[0] if "malloc" not in name and not name.startswith("Ransack,")):
        rows = [file[name] for file in files]
        percent = geometric_mean(100 * file[name]["bytes"] / file["BAM"]["bytes"] for file in files)
        write, read = (
            geometric_mean(row["raw_bytes"] / 1e6 / row[key] for row in rows)
            for key in ("write_seconds", "read_seconds")
        )
        points.append(Point(name, percent, (write, read)))
    subject = files[0]["BAM"]["file"] if len(files) == 1 else f"Geometric mean of {len(files)} files"
    return f"{subject}; one thread; {document['machine']}", points


def text(x: float, y: float, words: str, anchor: str = "middle", style: str = f'fill="{NOTES}"') -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {style}>{escape(words)}</text>'


def line(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{GRID}"/>'


def overlap(a: Box, b: Box) -> float:
    return max(0, min(a[2], b[2]) - max(a[0], b[0])) * max(0, min(a[3], b[3]) - max(a[1], b[1]))


def place_label(x: float, y: float, name: str, frame: Box, taken: list[Box]) -> Box:
    """The place beside the point that is least in the way, and the earliest of equals."""
    width = LETTER_WIDTH * len(name)
    half = LINE_HEIGHT / 2
    beside = [(x + 9, y - half), (x - 9 - width, y - half)]
    over = [(left, top) for top in (y - 7 - LINE_HEIGHT, y + 7) for left in (x - width / 2, x - 4, x + 4 - width)]
    boxes = [(left, top, left + width, top + LINE_HEIGHT) for left, top in beside + over]
    return min(boxes, key=lambda box: round(sum(overlap(box, other) for other in taken) - overlap(box, frame)))


def panel(number: int, title: str, points: list[Point]) -> list[str]:
    left, right = PANEL_LEFTS[number], PANEL_LEFTS[number] + PANEL_WIDTH
    speeds = [point.speeds[number] for point in points]
    slowest, fastest = min(speeds) / 1.6, max(speeds) * 2.2
    most = 20 * (max(point.percent for point in points) // 20) + 10
    most += 10 if most < max(point.percent for point in points) + 3 else 0

    def x_of(speed: float) -> float:
        return left + PANEL_WIDTH * math.log(speed / slowest) / math.log(fastest / slowest)

    def y_of(percent: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * percent / most

    parts = [text(left, TOP - 10, title, "start", f'fill="{OTHERS}" font-size="14" font-weight="bold"')]
    for percent in range(0, int(most) + 1, 20):
        parts += [
            line(left, y_of(percent), right, y_of(percent)),
            text(left - 6, y_of(percent) + 4, f"{percent}%", "end"),
        ]
    for tick in (digit * 10**power for power in range(6) for digit in (1, 2, 5)):
        if slowest <= tick <= fastest:
            parts += [line(x_of(tick), TOP, x_of(tick), BOTTOM), text(x_of(tick), BOTTOM + 16, f"{tick:,}")]
    parts.append(text((left + right) / 2, BOTTOM + 36, "MB of uncompressed BAM a second (log scale)"))

    centres = [(x_of(speed), y_of(point.percent)) for speed, point in zip(speeds, points, strict=True)]
    taken = [(x - 6, y - 6, x + 6, y + 6) for x, y in centres]
    for (x, y), point in zip(centres, points, strict=True):
        colour, weight = (OURS, "bold") if point.name == "Ransack" else (OTHERS, "normal")
        box = place_label(x, y, point.name, (left, TOP, right, BOTTOM), taken)
        taken.append(box)
        anchor, at = ("start", box[0]) if box[0] > x - 5 else ("end", box[2])
        parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="5" fill="{colour}" stroke="#fff"/>')
        parts.append(text(at, box[3] - 3, point.name, anchor, f'fill="{colour}" font-weight="{weight}"'))
    return parts


def draw(caption: str, points: list[Point]) -> str:
    title = "Size against speed: lower is smaller, right is faster"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" height="{HEIGHT}" '
        'font-family="Helvetica, Arial, sans-serif" font-size="12">',
        f"<title>{title}</title>",
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>',
        text(PANEL_LEFTS[0], 28, title, "start", f'fill="{OTHERS}" font-size="17" font-weight="bold"'),
        text(-(TOP + BOTTOM) / 2, 20, "Size, of BAM's", style=f'fill="{NOTES}" transform="rotate(-90)"'),
        *panel(0, "Writing", points),
        *panel(1, "Reading", points),
        text(PANEL_LEFTS[0], HEIGHT - 12, caption, "start", f'fill="{NOTES}" font-size="11"'),
        "</svg>",
    ]
    return "\n".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    print(draw(*load(parser.parse_args().results)))


if __name__ == "__main__":
    main()
