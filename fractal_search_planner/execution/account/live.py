"""The parts of the live view. Each is a cheap snapshot, which gives its JSON on another thread."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fractal_search_planner.core.typed_json import with_names
from fractal_search_planner.execution.account.deeds import deed_rows, in_words, sighting_rows
from fractal_search_planner.execution.account.findings import looks_taken, room_rows, shapes_in_force, with_track
from fractal_search_planner.execution.account.pictures import coverage_pictures, map_pictures
from fractal_search_planner.execution.account.places import Places
from fractal_search_planner.execution.account.robots import everyone, robots_now
from fractal_search_planner.execution.account.rows import TrackRow
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.figures import Ahead, coverage_for_later, searched
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peer_status import peer_warnings
from fractal_search_planner.execution.record.events import Clicked, Witnessed
from fractal_search_planner.execution.status import Activity, seconds_searched, team_activity

Later = Callable[[], Any]
FORECAST_POINTS = 60
ROWS_SHOWN, LINES_SHOWN, OBSTACLES_SHOWN = 150, 200, 2000  # of each robot's track and looks, of a list, and in all


class Part(NamedTuple):
    """It is made again when what it is `made_from` has changed, but not within so many `seconds`."""

    made_from: Callable[[Coordinator], object]
    snapshot: Callable[[Coordinator], Later]
    seconds: float


def state(coordinator: Coordinator, problems: Mapping[str, str]) -> dict[str, Any]:
    """The one part that is sent all the time, so it also shows that the planner lives."""
    activity, control, ledger = team_activity(coordinator), coordinator.control, coordinator.ledger
    question, plan = coordinator.lifts.by_hand.question, coordinator.replanner.plan
    radio = peer_warnings(coordinator) if coordinator.role.robot is not None else {}
    lifts = {f"lift {name}": why for name, why in coordinator.lifts.outages.why.items()}
    return {
        "state": activity.words(coordinator),
        "activity": activity.name.lower(),
        "made_at": round(time.monotonic(), 4),
        "awaits_start": activity is Activity.NOT_STARTED,
        "is_halted": control.halted is not None,
        "is_recalled": ledger.orders.is_recalled,
        "can_replan": coordinator.role.robot != "",
        "seconds": seconds_searched(coordinator, activity),
        "searched": round(searched(coordinator), 4),
        "robots": with_names(robots_now(coordinator)),
        "finds": [Places(coordinator.world.building).locate(*each)[:3] for each in control.finds.places],
        "lift_request": question and {"words": str(question), "robot": question.robot, "number": question.ticket},
        "problems": [f"{subject}: {problem}" for subject, problem in {**problems, **radio, **lifts}.items()],
        "notes": plan.warnings if plan else (),
    }


def _scene(coordinator: Coordinator) -> Later:
    floor, walls, rooms = coordinator.world.floor, coordinator.world.walls, coordinator.world.weighting.rooms
    if floor is None or walls is None:
        return lambda: None
    places, lifts = Places(floor.building), floor.building.lifts if floor.building else ()
    return lambda: {
        "maps": with_names(map_pictures(floor, walls.values)),
        "rooms": [{"name": each.name, "floor": each.floor, "rings": places.rings(each.area)[1]} for each in rooms],
        "lifts": [{"name": lift.name, "at": places.locate(*stop.point)} for lift in lifts for stop in lift.stops],
    }


def _survey(coordinator: Coordinator) -> Later:
    floor, belief, ledger = coordinator.world.floor, coordinator.belief, coordinator.ledger
    if floor is None or belief is None:
        return lambda: None
    rooms, checked, so_far = coordinator.world.weighting.rooms, ledger.edits.checked, belief.searched
    coverage_later, ahead = coverage_for_later(coordinator, belief), Ahead.of(coordinator)
    now, storeys = ledger.logbook.seconds_at(coordinator.clock()), floor.building.storeys if floor.building else ()

    def survey() -> dict[str, Any]:
        coverage, forecast = coverage_later(), []
        if ahead and len((found := ahead.finds(coverage.left)).times):
            times = np.linspace(0, found.times[-1], FORECAST_POINTS)
            chances = so_far + np.append(0, found.finds.cumsum())[found.times.searchsorted(times, "right")]
            forecast = np.c_[now + times, chances.clip(max=1)].round(4).tolist()
        return {
            "coverage": with_names(coverage_pictures(floor, coverage)),
            "rooms": [each[:6] for each in room_rows(rooms, coverage, checked)],
            "floors": {each.name: round(float(coverage.left[each.window].sum()), 4) for each in storeys},
            "forecast": forecast,
        }

    return survey


def _routes(coordinator: Coordinator) -> Later:
    routes, places = {each.name: each.route for each in everyone(coordinator)}, Places(coordinator.world.building)

    def described(route: TimedRoute) -> dict[str, Any]:
        """Each row begins with its point of the route."""
        rows = [(index, *route.pose(index)[:2]) for index in route.corners]
        stops = [(index, *places.locate(*route.pose(index))) for index in route.stops]
        return {"path": with_names(tuple(places.pieces(rows))), "stops": stops}

    return lambda: {name: described(route) for name, route in routes.items() if route}


def _trails(coordinator: Coordinator) -> Later:
    pages, places = coordinator.ledger.logbook.pages(coordinator.clock()), Places(coordinator.world.building)
    tracks = {name: [piece[-ROWS_SHOWN:] for piece in pieces[-2:]] for name, pieces in pages.tracks}
    looks = {name: rows[-ROWS_SHOWN:] for name, rows in looks_taken(coordinator).items()}
    points = coordinator.world.obstacles.points
    obstacles = [(0.0, x, y) for x, y in points[:: 1 + len(points) // OBSTACLES_SHOWN].tolist()]
    return lambda: {
        "curve": pages.curve,
        "robots": with_names(tuple(with_track(TrackRow(name, "", 0.0, ()), places, tracks, looks) for name in tracks)),
        "obstacles": with_names(tuple(places.pieces(obstacles))),
    }


def _record(coordinator: Coordinator) -> Later:
    building, edits = coordinator.world.building, coordinator.ledger.edits.in_force[-LINES_SHOWN:]
    marks = [(fact.kind, fact.spot) for fact, _ in edits if isinstance(fact, Clicked)]
    told = [(fact.kind, fact.last_seen) for fact, _ in edits if isinstance(fact, Witnessed)][-1:]
    sightings = sorted(sighting_rows(coordinator), key=lambda each: each.state != "dismissed")[-LINES_SHOWN:]
    record = {
        "sightings": with_names(tuple(sightings)),
        "edits": [{"edit": each.name, "what": in_words(each.fact, building)} for each in edits],
        "marks": [(kind, *Places(building).locate(*numbers[:2])[:3]) for kind, numbers in (*marks, *told)],
        "shapes": with_names(shapes_in_force(coordinator)),
        "deeds": deed_rows(coordinator)[-LINES_SHOWN:],
    }
    return lambda: record


def _work(coordinator: Coordinator) -> object:
    return [(each.route, each.is_finished, each.fix.doubt) for each in everyone(coordinator)]


PARTS = {  # Those that are due are made in this order.
    "record": Part(
        lambda search: (
            search.ledger.record,
            len(search.ledger.record.lasting),
            search.ledger.sightings,
            search.world.weighting.area_in_force,
            search.world.building,
        ),
        _record,
        0.0,
    ),
    "routes": Part(lambda search: [each.route for each in everyone(search)], _routes, 0.0),
    "scene": Part(lambda search: (search.world.floor, search.world.weighting.rooms), _scene, 0.5),
    "survey": Part(
        lambda search: ((belief := search.belief), belief and belief.revision, _work(search), search.ledger.edits),
        _survey,
        0.3,
    ),
    "trails": Part(lambda search: (search.ledger.logbook.pages(0.0), search.world.obstacles.revision), _trails, 1.0),
}
