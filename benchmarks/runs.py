"""What the benchmarks share: running `fractal-search solve`, keeping plans, and the best known rewards."""

import csv
import io
import json
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from fractal_search_planner import cli
from fractal_search_planner.core.files import write_json


def solve(problem: Path, keep: Path | None, **flags: object) -> dict[str, Any]:
    """The plan that the command writes, which stays at `keep` if that is given."""
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()):
        out = keep or Path(scratch, "plan.json")
        out.parent.mkdir(parents=True, exist_ok=True)
        words = [f"--{flag.replace('_', '-')}={value}" for flag, value in flags.items()]
        if cli.main(["solve", str(problem), f"--out={out}", *words]):
            raise SystemExit(f"could not solve {problem}")
        return json.loads(out.read_text())


def keep_plan(folder: Path | None, name: str, plan: Any) -> None:
    """For a checker, if a folder is given."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        write_json(folder / f"{name}.json", plan.to_json())


def rows_of(table: Path) -> list[dict[str, str]]:
    with table.open(newline="") as file:
        return list(csv.DictReader(file))
