"""Reward against time on location graphs: the planner, its decomposition, PyVRP, OR-Tools and a greedy planner.

    python benchmarks/graphs.py DATA --plot docs/images/quality.png

DATA holds `graphs/*.json` and `reference.csv`, whose `best_known` rows are the yardstick. The whole run takes about
17 minutes. With `--results`, finished runs are kept in that file, so that it can be made in parts.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from statistics import mean

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from fractal_search_planner.search.graph_files import read_node_link
from peers import PEERS, routing_of, value_by
from runs import rows_of, solve

SOLVERS = {
    "planner": ("planner, all cores", "#0072b2", "o-"),
    "planner-1": ("planner, one thread", "#56b4e9", "o-"),
    "fractal-1": ("decomposition alone, one thread", "#cc79a7", "s--"),
    "pyvrp": ("PyVRP, best of four prize scales", "#d55e00", "^-"),
    "ortools": ("OR-Tools", "#e69f00", "^-"),
    "greedy": ("greedy", "#777777", ":"),
}
SOLVE_FLAGS = {"planner": {}, "planner-1": {"threads": 1}, "fractal-1": {"threads": 1, "method": "fractal"}}

Shares = dict[str, dict[float, dict[str, float]]]  # of the best known reward, by solver, time limit and graph


def rewards(solver: str, graph: Path, limits: Sequence[float], seed: int, plans: Path | None) -> Iterator[float]:
    """The reward at each limit. A peer runs once for the longest; the planner paces itself, so it runs for each."""
    problem = read_node_link(graph).problem
    if solver in PEERS:
        routing = routing_of(problem)
        histories = PEERS[solver](routing, max(limits), seed)
        yield from (max(value_by(routing, history, limit) for history in histories) for limit in limits)
        return
    for limit in limits:
        keep = plans and plans / solver / f"{limit:g}" / graph.name
        yield solve(graph, keep, time_limit=limit, seed=seed, **SOLVE_FLAGS[solver])["reward"]


def measure(arguments: argparse.Namespace) -> Shares:
    reference = rows_of(arguments.data / "reference.csv")
    best = {row["problem"]: float(row["value"]) for row in reference if row["by"] == "best_known"}
    shares: Shares = defaultdict(lambda: defaultdict(dict))
    if arguments.results and arguments.results.exists():
        for solver, limit, name, share in map(json.loads, arguments.results.read_text().splitlines()):
            shares[solver][limit][name] = share
    for graph in sorted(arguments.data.glob(f"graphs/{arguments.graphs}.json")):
        for solver in arguments.solvers:
            limits = [limit for limit in arguments.limits if graph.stem not in shares[solver][limit]]
            found = list(rewards(solver, graph, limits, arguments.seed, arguments.plans)) if limits else []
            for limit, reward in zip(limits, found, strict=True):
                share = shares[solver][limit][graph.stem] = reward / best[f"graphs/{graph.name}"]
                if arguments.results:
                    with arguments.results.open("a") as file:
                        print(json.dumps([solver, limit, graph.stem, share]), file=file)
    return shares


def print_table(shares: Shares, solvers: Sequence[str], limits: Sequence[float]) -> None:
    print("| mean (worst) share of the best known |", *(f"{limit:g} s |" for limit in limits))
    print("|---" * (1 + len(limits)) + "|")
    for solver in solvers:
        columns = [shares[solver][limit].values() for limit in limits]
        print(f"| {SOLVERS[solver][0]} |", *(f"{mean(column):.4f} ({min(column):.3f}) |" for column in columns))


def draw(path: Path, shares: Shares, solvers: Sequence[str], limits: Sequence[float]) -> None:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    whole, top = figure.subplots(1, 2)
    for axes in (whole, top):
        for solver in solvers:
            label, colour, style = SOLVERS[solver]
            means = [mean(shares[solver][limit].values()) for limit in limits]
            axes.plot(limits, means, style, color=colour, label=label, markersize=4)
        axes.axhline(1, color="black", linewidth=0.6)
        axes.set(xscale="log", xlabel="time limit (s)")
        axes.set_xticks(limits, [f"{limit:g}" for limit in limits])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.grid(alpha=0.25)
    graphs = len(shares[solvers[0]][limits[0]])
    whole.set(ylim=(0.6, 1.03), ylabel="reward / best known", title=f"Mean of {graphs} location graphs")
    top.set(ylim=(0.96, 1.015), title="The top, enlarged")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    installed = [solver for solver in SOLVERS if solver not in ("pyvrp", "ortools") or find_spec(solver)]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--solvers", nargs="+", choices=installed, default=installed)
    parser.add_argument("--limits", nargs="+", type=float, default=[0.1, 0.3, 1.0, 10.0], metavar="SECONDS")
    parser.add_argument("--graphs", default="*", metavar="PATTERN")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--results", type=Path, help="add each run to this file, and skip those that it has")
    parser.add_argument("--plans", type=Path, help="keep the planner's plans in this folder")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    if not any(arguments.data.glob(f"graphs/{arguments.graphs}.json")):
        parser.error(f"no graph matches {arguments.data}/graphs/{arguments.graphs}.json")
    if missing := SOLVERS.keys() - installed:
        print(f"Not installed, so left out: {', '.join(sorted(missing))}. Use: pip install .[benchmarks]")
    shares = measure(arguments)
    print_table(shares, arguments.solvers, arguments.limits)
    if arguments.plot:
        draw(arguments.plot, shares, arguments.solvers, arguments.limits)


if __name__ == "__main__":
    main()
