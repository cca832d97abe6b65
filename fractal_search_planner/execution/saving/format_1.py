"""The migration of state files of format 1. Those held the sum of the looks, which can no longer be withdrawn."""

from dataclasses import astuple
from typing import Any

from fractal_search_planner.core import limits
from fractal_search_planner.maps.probability import HotSpot


def from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    search, news, statuses, routes, own_path = old.get("team") or (0, [], [], [], [])
    events = [
        [[name, life, first, first + len(items)], clock, _numbered([_fact(each, name) for each in items], first)]
        for name, life, first, clock, items in news
    ]
    if not old.get("team"):  # With news, the hot spots and the halt are among them.
        limits.check_limit(len(old["hot_spots"]), limits.MAX_HOT_SPOTS, "hot spots")
        facts: list[list[Any]] = [["spot", list(astuple(HotSpot(**spot))), []] for spot in old["hot_spots"]]
        facts += [["order", old["halted"], None]] if old["halted"] != "" else []
        events = [[["", 0, 0, len(facts)], 0.0, _numbered(facts, 0)]]
    routes = [route[:5] + route[6:] for route in routes]  # without the plan's chance
    defaults: dict[str, Any] = {"is_home_sure": True, "last_logged": None, "possible_places": [], "riding": None}
    return {
        "robots": {name: defaults | robot for name, robot in old["robots"].items()},
        "area": [[old["area"]]] if old.get("area") else [],
        "given_area": [],
        "search": search,
        "events": events,
        "open_looks": [],
        "maps": [{"chart": None, "missed": old["missed"], "walkers": old.get("walkers")}],
        "team": [statuses, routes, own_path],
        "permissions": old.get("permissions", []),
        "floors": [],
    }


def _numbered(facts: list[list[Any]], first: int) -> list[list[Any]]:
    return [list(each) for each in enumerate(facts, first)]


def _fact(item: list[Any], teller: str) -> list[Any]:
    match item:
        case ["look", at, pose, sensor]:
            return ["look", at, teller, pose, [*sensor, [], []], 0.0, True]
        case ["halt", why]:
            return ["order", why, None]
        case ["spot" | "resume", *rest, seen]:
            return [item[0], *rest, [[name, life, 0, length] for name, life, length in seen]]
    return item
