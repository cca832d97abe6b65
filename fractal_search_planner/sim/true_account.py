"""The report of a simulated search. Its figures, tracks and pictures are the truth, and not what a planner believes."""

import numpy as np

from fractal_search_planner.execution.account.findings import Findings
from fractal_search_planner.execution.account.rows import Account
from fractal_search_planner.execution.figures import Coverage
from fractal_search_planner.execution.record.logbook import MOST_ROWS, Row
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.simplify import with_fewer_rows
from fractal_search_planner.maps.unknown import walls_of
from fractal_search_planner.mission.plan import RobotPath
from fractal_search_planner.sensing.detection import Detection, mean_found
from fractal_search_planner.sim.simulation import Simulation

NOTE = "This search was simulated. Its figures are of what the robots truly saw, whatever the planner took them to see."


def true_account(simulation: Simulation) -> Account:
    mission, detection = simulation.mission, simulation.detection()
    planner = max(simulation.planners.values(), key=lambda each: each.ledger.sightings.next_serial)
    findings = Findings.of(planner)
    assert findings
    steps = [
        (0.0, 0.0),
        *zip(detection.times.round(1).tolist(), detection.finds.cumsum().round(4).tolist(), strict=True),
    ]
    curve = with_fewer_rows([[*steps, (max(simulation.now, steps[-1][0]), steps[-1][1])]], MOST_ROWS)[0]
    notes = [NOTE, *(each for each in findings.outline.notes if "no contact" not in each)]
    if (mission.area or mission.last_seen) and not simulation.mapper:  # The planner knows them only as weights.
        notes.append("The figures are for the search area alone, or for where the target can have walked.")
    tracks = {name: robot.track for name, robot in simulation.robots.items()}
    return findings._replace(
        outline=findings.outline._replace(
            searched=detection.chance, seconds=round(simulation.now, 1), began="", curve=curve, notes=tuple(notes)
        ),
        floor=mission.floor,
        sensed=simulation.floor,
        walls=walls_of(mission.grid, mission.settings.free_threshold),
        coverage=lambda: _coverage(detection, bool(mission.settings.walk)),
        bodies=[robot.body.disc._replace(radius=robot.body.robot.half_width) for robot in simulation.robots.values()],
        tracks={name: with_fewer_rows(list(map(_rows, each.pieces())), MOST_ROWS) for name, each in tracks.items()},
        looks={name: [(stop.t, stop.x, stop.y) for stop in each.path().stops] for name, each in tracks.items()},
    ).account()


def _rows(path: RobotPath) -> list[Row]:
    return [(time, each.x, each.y) for each in path.waypoints for time in sorted({each.t, each.leave})]


def _coverage(detection: Detection, does_walk: bool) -> Coverage:
    """Of a target that walks there are only samples, so every place that was seen gets their mean."""
    weights, seen = detection.weights, detection.seen
    left = weights * (1 - (seen * mean_found(detection.found[seen], weights[seen]) if does_walk else detection.found))
    scale = (detection.total - detection.chance) / (left.sum() or 1.0)
    return Coverage(Grid(detection.frame, weights), np.asarray(left * scale) if does_walk else left, left)
