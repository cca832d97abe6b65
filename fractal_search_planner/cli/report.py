"""`fractal-search report`: what a search has done, as a page, a spreadsheet or JSON."""

import argparse

from fractal_search_planner.console.report.formats import format_of
from fractal_search_planner.console.report.reading import read_account
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import check_writable, locate
from fractal_search_planner.core.outputs import write_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=locate, metavar="RECORD", help="a state file, or what simulate --out wrote")
    parser.add_argument("--out", type=locate, required=True, metavar="FILE", help="ending in .html, .csv or .json")


def run(arguments: argparse.Namespace) -> None:
    check_writable(out := arguments.out)
    form, account = format_of(out), read_account(arguments.record)
    if out.exists() and out.samefile(arguments.record):
        raise InputError(f"--out would replace the record {out}; choose another name")
    write_outputs({out: lambda path: path.write_bytes(form.write(account))})
    print(f"Wrote {out}")
