"""The account in a file that a planner, the simulator or the console has written."""

from pathlib import Path

import numpy as np

from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import read_json
from fractal_search_planner.core.typed_json import from_json
from fractal_search_planner.execution.account.pictures import coverage_pictures
from fractal_search_planner.execution.account.rows import REPORT_FORMAT, Account, Piece, TrackRow
from fractal_search_planner.execution.figures import Coverage
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid

BARE = (
    "The state file was written by version 0.1, or before there was a map, and holds neither the map nor the "
    "probability. For a whole report, start the planner on it, and end it once it has the map."
)


def read_account(path: Path) -> Account:
    document = read_json(path)
    keys = document if isinstance(document, dict) else {}
    if (report := keys if "searched" in keys else keys.get("report")) is None:
        if isinstance(keys.get("robots"), dict):
            return _from_the_state_alone(read_state(path))
        cause = "a plan, or a simulation by version 0.1" if "graph" in keys else "not the record of a search"
        raise InputError(f"{path}: it is {cause}; give a state file, or what simulate --out writes")
    with concerning(f"{path}: its report cannot be read"):
        if isinstance(report, dict) and (found := report.get("format")) != REPORT_FORMAT:
            raise InputError(f"its format is {quoted(found)}, and this version reads {REPORT_FORMAT}")
        account: Account = from_json(Account, report)
    return account


def _from_the_state_alone(state: SearchState) -> Account:
    """Where the robots were last, and what they had looked at."""
    seconds, missed = max((each.spent or 0.0 for each in state.robots.values()), default=0.0), state.books.sheet.memory
    robots = tuple(
        TrackRow(name, "", 0.0, (Piece("", ((seconds, *each.pose[:2]),)),) if each.pose else ())
        for name, each in state.robots.items()
    )
    account = Account(REPORT_FORMAT, None, robots, seconds=seconds, notes=(BARE,))
    if not isinstance(missed, Grid):
        return account
    coverage = Coverage(Grid(missed.frame, np.ones(missed.frame.shape)), np.zeros(missed.frame.shape), missed.values)
    return account._replace(coverage=coverage_pictures(Floor.open(missed.frame), coverage))
