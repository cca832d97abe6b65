"""Shares of the best known rewards on published orienteering instances."""

import csv
import re
from statistics import mean

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.graph_files import read_orienteering
from fractal_search_planner.search.solver import solve_problem
from tables import SCRATCH, Missing, Table

# The records of 2022, from pengfeihe-angers/tsps-with-profits at d3fc4cea.
OPLIB = {
    "gen2/pr1002-gen2-50": 33005,
    "gen3/vm1748-gen3-50": 71911,
    "gen3/pr2392-gen3-50": 87200,
    "gen2/pcb3038-gen2-50": 95980,
    "gen2/fnl4461-gen2-50": 145968,
    "gen3/rl5934-gen3-50": 221855,
}


def oplib_problem(path):
    """Its first point is the depot, whose score counts once."""
    text = path.read_text()
    places, scores = (
        re.search(rf"NODE_{name}_SECTION\s(.*?)[A-Z]{{3}}", text, re.DOTALL)[1].split() for name in ("COORD", "SCORE")
    )
    points = [*zip(places[1::3], places[2::3], scores[1::2], strict=True), (*places[1:3], "0")]
    limit, converted = re.search(r"COST_LIMIT\s*:\s*(\S+)", text)[1], SCRATCH / f"{path.stem}.txt"
    SCRATCH.mkdir(parents=True, exist_ok=True)
    converted.write_text("\n".join([f"n {len(points)}", "m 1", f"tmax {limit}", *map(" ".join, points)]))
    return read_orienteering(converted).problem


def tables(data):
    manifest, chao = (
        data / "ejection-aware-alns-top/data/benchmark_manifest.csv",
        data / "fixed-wing-drone-orienteering",
    )
    if not all(each.exists() for each in (manifest, chao, data / "OPLib")):
        raise Missing("the published instances are not in the data folder")
    with manifest.open(newline="", encoding="utf-8") as file:
        records = {row["Instance"]: float(row["BKS"]) for row in csv.DictReader(file) if row["Benchmark"] == "Chao"}
    teams = [(read_orienteering(next(chao.glob(f"data/*/{name}.txt"))).problem, best) for name, best in records.items()]
    alone = [(oplib_problem(data / f"OPLib/instances/{name}.oplib"), best) for name, best in OPLIB.items()]
    rows = []
    for name, instances, seconds in (("Chao", teams, 0.3), ("OPLib", alone, 1), ("OPLib", alone, 10)):
        shares = [solve_problem(problem, Effort(seconds)).reward / best for problem, best in instances]
        rows.append(
            [name, len(shares), seconds, f"{mean(shares):.4f}", f"{min(shares):.3f}", sum(each >= 1 for each in shares)]
        )
    yield Table("orienteering", ["set", "instances", "seconds", "mean share", "worst", "equal or better"], rows)
