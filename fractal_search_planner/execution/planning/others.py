"""What a plan must allow for of robots that have planners of their own."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.slack import reserve
from fractal_search_planner.execution.robots.timing import rest_of_path
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.sensing.sensor import Look

TRUST_IN_SILENCE = 0.9  # that a silent robot does its share. So a robot with nothing better to do helps it.


class Share(NamedTuple):
    """The looks that one robot means to take, and the chance that it does."""

    looks: Sequence[Look]
    trust: float


class Others(NamedTuple):
    """`confine` gives the part of a floor that is not theirs.

    The `presumed` bodies may not be there, so a plan goes round them only if that fits in the seconds of `reserve`.
    """

    shares: tuple[Share, ...] = ()
    parked: tuple[Disc, ...] = ()
    confine: Callable[[Floor], Floor] | None = None
    presumed: tuple[Disc, ...] = ()
    reserve: float = 0.0

    def leave_out_shares(self, weights: Floats, floor: Floor) -> None:
        for looks, trust in filter(lambda share: share.looks, self.shares):
            missed, covers = np.ones(weights.size, np.float32), [look.cover(floor) for look in looks]
            combine = np.minimum if looks[0].sensor.senses_while_driving else np.multiply
            for pixels, chances in covers:
                missed[pixels] = combine(missed[pixels], 1 - chances)
            pixels = np.concatenate([each.pixels for each in covers])
            weights.ravel()[pixels] *= 1 - trust * (1 - missed[pixels])


def others_beside(parts: Parts, group: list[Teammate], now: float) -> Others:
    """For a plan for this group. Only a robot that plans alone goes round where lost teammates fell silent."""
    way = parts.giving_way
    shares = tuple(
        Share(looks_on(path, each.state.sensor), 1.0 if each.is_in_contact(now) else TRUST_IN_SILENCE)
        for each in parts.roster
        if each not in group and not each.is_lost and (path := rest_of_path(each.state))
    )
    others = Others(shares, way.parked(group, now), way.rule.confinement(group, now))
    if group == [parts.roster.me]:
        return others._replace(
            presumed=way.bodies_to_avoid_going_home(now), reserve=reserve(parts.team[group[0].name], now)
        )
    return others
