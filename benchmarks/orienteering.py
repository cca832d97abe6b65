"""The gap to the best known rewards on published team orienteering instances.

    python benchmarks/orienteering.py DATA/top chao --time-limit 1
    python benchmarks/orienteering.py DATA/top dang --time-limit 10

The folder holds a folder for each set, and `best_known.csv` with the columns `instance` and `best_known`.
"""

import argparse
from pathlib import Path
from statistics import mean

from runs import rows_of, solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("prefix", help="run the instances whose path starts so, as in chao or chao/p4")
    parser.add_argument("--time-limit", type=float, default=1)
    parser.add_argument("--threads", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plans", type=Path, help="keep the plans in this folder")
    arguments = parser.parse_args()
    flags = {"time_limit": arguments.time_limit, "threads": arguments.threads, "seed": arguments.seed}
    gaps = []
    for row in rows_of(arguments.folder / "best_known.csv"):
        name, best = row["instance"], float(row["best_known"])
        if name.startswith(arguments.prefix):
            plan = solve(arguments.folder / name, arguments.plans and arguments.plans / f"{name}.json", **flags)
            gaps.append(1 - plan["reward"] / best)
            print(f"{name}: {plan['reward']:g} of {best:g} in {plan['seconds']['search']:.2f} s", flush=True)
    if not gaps:
        parser.error(f"no instance starts with {arguments.prefix}")
    print(f"{len(gaps)} instances: mean gap {mean(gaps):.3%}, worst {max(gaps):.2%}")
    print(f"{sum(gap == 0 for gap in gaps)} equal the best known and {sum(gap < 0 for gap in gaps)} beat it")


if __name__ == "__main__":
    main()
