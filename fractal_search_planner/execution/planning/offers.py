"""Whether a robot can take its part of a teammate's joint plan."""

import logging
from dataclasses import replace

from fractal_search_planner.execution.peers.teammate import path_of
from fractal_search_planner.execution.planning.handover import Handover, spliced
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.mission.plan import RobotPath
from fractal_search_planner.mission.settings import Pose

log = logging.getLogger(__name__)


def usable_offer(parts: Parts, now: float) -> tuple[int, RobotPath] | None:
    """The plan's number, and the robot's path from now on. Each offer is considered once."""
    me, own = parts.roster.me, parts.own_route
    until, offer = parts.roster.offers.get(me.name if me else "", (0.0, None))
    if (
        not (me and offer)
        or now >= until
        or offer.plan == own.last_offer
        or offer.life != parts.ledger.record.author[1]
    ):
        return None
    own.last_offer, robot = offer.plan, parts.team[me.name]
    route, index = robot.route, offer.index
    if (
        offer.route != own.number
        or robot.health.is_benched
        or not (index is None or (route and 0 <= index <= route.last))
    ):
        return None
    handover = Handover(route, index, route.pose(index) if route and index is not None else robot.place)
    if handover.is_missed(robot, parts.requests.latency / 2):
        log.info("a joint plan came too late")
        return None
    path, floor = _from_exactly(handover.start, path_of(me.name, offer.rows)), parts.world.hoped_floor
    if floor is None or not all(floor.without_zones.clearance(each.points, 1e-6) for each in path.pieces()):
        log.info("a joint plan leads through a wall of this robot's map")
        return None
    return offer.plan, spliced(handover.stretch(robot), path, offer.delay, robot.sensor)


def _from_exactly(start: Pose, path: RobotPath) -> RobotPath:
    """Rounding must not turn a second look from the start into a tiny step."""
    first = path.waypoints[0]
    moved = (replace(w, x=start.x, y=start.y) if (w.x, w.y) == (first.x, first.y) else w for w in path.waypoints)
    return RobotPath(path.name, tuple(moved))
