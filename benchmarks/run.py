"""Measures the figures of docs/benchmarks.md, and writes them there. Run nothing else meanwhile.

make benchmarks [ONLY="missions soak"] [DATA=folder]
"""

import argparse
import importlib
import logging
import multiprocessing
import sys
import time
from pathlib import Path

import public_data
from tables import Missing, provenance, put_in_manual

# Each names a module and its function, which takes the folder of public data and yields tables.
SECTIONS = {
    "missions": "plans.missions",
    "kinds": "plans.kinds",
    "teams": "plans.teams",
    "buildings": "plans.buildings",
    "graphs": "graphs.tables",
    "hierarchy": "hierarchy.tables",
    "orienteering": "orienteering.tables",
    "moving": "moving_graphs.tables",
    "paper": "paper_floor.tables",
    "growth": "growth.tables",
    "inputs": "input_limits.tables",
    "replanning": "replan_latency.tables",
    "heartbeat": "heartbeat.tables",
    "console": "console.tables",
    "hours": "long_run.tables",
    "sightings": "sightings.tables",
    "unmapped": "unmapped.tables",
    "radio": "radio.tables",
    "soak": "soak.tables",
    "truth": "truth.tables",
}


def run_section(name, data, stamp):
    logging.disable()
    module, function = SECTIONS[name].split(".")
    try:
        for table in getattr(importlib.import_module(module), function)(data):
            print(put_in_manual(table, stamp), flush=True)
    except Missing as error:
        print(f"The manual keeps its figures, since {error}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--data", type=Path, default=Path("out/data"), help="where the public repositories are")
    arguments = parser.parse_args()
    if unknown := [each for each in arguments.sections if each not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(SECTIONS)}")
    data, stamp, failed = arguments.data.resolve(), provenance(), []
    print(public_data.advice(data), end="", flush=True)
    for name in arguments.sections or SECTIONS:
        # In a process of its own, so that no section's memory or threads count for the next.
        started, process = time.monotonic(), multiprocessing.Process(target=run_section, args=(name, data, stamp))
        process.start()
        process.join()
        failed += [name] * bool(process.exitcode)
        print(f"{name} took {time.monotonic() - started:.0f} s.\n", flush=True)
    return f"These failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
