"""The order of passage between a robot with its own planner and each teammate. Both work it out alike."""

from dataclasses import replace

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.traffic.passage import Passage


class PairwiseOrder:
    def __init__(self) -> None:
        self._passages: dict[str, tuple[object, object, Passage]] = {}  # each after the two routes

    def limit(self, me: Teammate, teammate: Teammate, whose: Teammate) -> int:
        """How far one of these two may drive. Both need a route."""
        assert whose.route
        pair = sorted((me, teammate), key=lambda each: each.name)
        if self._passages.get(teammate.name, ())[:2] != (me.route, teammate.route):
            routes = {each.name: _on_common_clock(each, me.plan != teammate.plan) for each in pair}
            passage = Passage(routes, {each.name: each.radius for each in pair}, me.state.settings.robot_margin)
            self._passages[teammate.name] = me.route, teammate.route, passage
        limit = self._passages[teammate.name][2].limit(whose.name, {each.name: each.state.reached for each in pair})
        # A robot that is past that point already would only be in the way if it stopped.
        return limit.point if limit.point >= whose.state.reached else whose.route.last


def _on_common_clock(teammate: Teammate, plans_differ: bool) -> TimedRoute:
    assert teammate.route
    shift = teammate.record.starts_at if teammate.record and plans_differ else 0.0
    return replace(teammate.route, leave=teammate.route.leave + shift)
