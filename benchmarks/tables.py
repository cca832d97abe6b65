"""A table of figures, and its place in the manual."""

import os
import platform
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
MANUAL = ROOT / "docs" / "benchmarks.md"
IMAGES = ROOT / "docs" / "images"
SCRATCH = ROOT / "out" / "benchmarks"  # generated missions, and each run's outcomes


class Missing(Exception):  # noqa: N818
    """A program or a data set that a section needs."""


class Table(NamedTuple):
    """It stands between `<!-- name -->` and `<!-- end -->`."""

    name: str
    header: list[str]
    rows: list[list[object]]

    def __str__(self):
        lines = (self.header, ["---"] * len(self.header), *self.rows)
        return "\n".join(f"|{'|'.join(map(str, line))}|" for line in lines)


def provenance():
    def git(*words):
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, text=True).stdout.strip()

    changed = " with changes" if git("status", "--porcelain", "fractal_search_planner") else ""
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    machine = f"{len(os.sched_getaffinity(0))} × {processor[1] if processor else platform.machine()}"  # noqa: RUF001
    return f"{git('rev-parse', '--short=7', 'HEAD') or 'No commit'}{changed}, {machine}"


def put_in_manual(table, stamp, manual=MANUAL):
    text = f"{table}\n\n<sub>{stamp}</sub>"
    before, start, rest = manual.read_text(encoding="utf-8").partition(f"<!-- {table.name} -->\n")
    _, end, after = rest.partition("<!-- end -->")
    if not end:
        raise ValueError(f"{manual} has no place for the table {table.name}:\n{table}")
    manual.write_text(f"{before}{start}{text}\n{end}{after}", encoding="utf-8")
    return text
