"""Keeping apart with no sensor: a robot drives only on ground that every teammate has given it.

A robot never gives away what it is cleared to drive itself, and keeps off what it has given until the holder hands
that back. A lost message can therefore only make somebody wait. A permission covers a stretch of the holder's route,
and its territory: all that is clearly nearer to the holder's route than to the giver's.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peers.messages import Permission, Terms
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.traffic.dealings import Dealings, Ground, SavedDealings
from fractal_search_planner.execution.traffic.pairwise_order import PairwiseOrder
from fractal_search_planner.execution.traffic.passage import distance_to_steps, steps_clear_of
from fractal_search_planner.execution.traffic.rule import Rule
from fractal_search_planner.execution.traffic.territory import Territory, floor_within
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats

CLEAR_AHEAD = (4.0, 8.0)  # Seconds of driving. When less than the first is cleared, a robot clears up to the second.
METRES_PER_TERRITORY = 3.0  # that either robot drives before the border is drawn anew
MOST_OUTSTANDING, ROUTES_REMEMBERED = 20, 20
SAME_WAY = 0.006  # metres, for rounding


class ByPermission(Rule):
    def __init__(self, roster: Roster, order: PairwiseOrder, life: int, has_moved: Callable[[], bool]) -> None:
        """`has_moved` tells whether the robot may have left its start, which gives up the territory round it."""
        self._roster, self._order, self._life, self._has_moved = roster, order, life, has_moved
        self._dealings: dict[str, Dealings] = {}
        self._routes: dict[int, TimedRoute] = {}  # our own, by number
        self._route: TimedRoute | None = None
        self._reached = self._cleared = 0
        self._refused_by = ""
        self._has_forgotten = False  # what it has given away

    def limits(self, me: Teammate, wanted: int, now: float) -> Iterable[Limit]:
        route, speed = self._keep_up_with(me), me.state.robot.speed
        ahead = route.distances[self._cleared] - route.distances[self._reached]
        if ahead < CLEAR_AHEAD[0] * speed and self._cleared < wanted:
            last = min(wanted, route.index_at(route.distances[self._reached] + CLEAR_AHEAD[1] * speed) + 1)
            self._refused_by = ""
            for teammate in self._roster:
                if (allowed := self._last_allowed(me, teammate, route, last)) < last:
                    last, self._refused_by = allowed, teammate.name
            self._cleared = last
        yield Limit(self._cleared, Cause.PERMISSION if self._refused_by else Cause.UNCLEARED, self._refused_by)

    def terms(self, me: Teammate, now: float) -> tuple[Terms, ...]:
        route, terms = self._keep_up_with(me), []
        for teammate in self._roster:
            if status := teammate.status:
                dealings = self._with(me, teammate)
                if not dealings.saves_until_free:
                    self._deal(me, teammate, dealings, route, now)
                latest = dealings.gift.permission if dealings.gift else None
                keeps = {each.permission.serial for each in dealings.held} | {
                    dealings.offered.serial if dealings.offered else -1
                }
                life = status.life if dealings.life is None else dealings.life  # Saved terms may be for an earlier one.
                terms.append(Terms(teammate.name, life, latest, tuple(sorted(keeps - {-1}))))
        return tuple(terms)

    def confinement(self, group: Sequence[Teammate], now: float) -> Callable[[Floor], Floor] | None:
        """For a robot alone, this is just what it holds. For a group, it is what they hold between them, roughly."""
        me, territories = self._roster.me, []
        if me is None or me.route is None:
            return None
        ways = np.vstack([each.way_ahead for each in group])
        for teammate in self._roster:
            dealings = self._with(me, teammate)
            if not teammate.is_in_contact(now) and (dealings.held or teammate.status):
                alone = len(group) == 1 and dealings.held
                territories.append(
                    dealings.held[-1].territory if alone else _territory(ways, teammate.way_ahead, me, teammate)
                )
        starts = ways if len(group) > 1 else me.route.points[self._reached : self._cleared + 1]
        starts = np.vstack([starts, [each.state.place[:2] for each in group]])
        radius = max(each.state.least_clearance for each in group)
        return (
            partial(floor_within, territories=territories, known=ways, starts=starts, radius=radius)
            if territories
            else None
        )

    def save(self, me: Teammate, now: float) -> tuple[SavedDealings, ...]:
        saved = (self._with(me, each).save(each.name, not each.is_in_contact(now)) for each in self._roster)
        return tuple(filter(None, saved))

    def restore(self, me: Teammate, saved: Sequence[SavedDealings]) -> None:
        for each in saved:
            if teammate := self._roster.teammates.get(each.name):
                radii, margin = me.radius + teammate.radius, me.state.settings.robot_margin
                self._dealings[each.name] = Dealings.restored(each, radii, margin)

    def assume_earlier_dealings(self) -> None:
        self._has_forgotten = True

    def saving_summary(self, now: float) -> object:
        in_contact = [each.name for each in self._roster.in_contact(now)]
        return in_contact, [each.saves_until_free for each in self._dealings.values()]

    def _with(self, me: Teammate, teammate: Teammate) -> Dealings:
        if teammate.name not in self._dealings:
            dealings = self._dealings[teammate.name] = Dealings()
            if (mine := me.state.robot.start) and (theirs := teammate.state.robot.start):
                here, there, unsent = np.array([mine[:2]]), np.array([theirs[:2]]), Permission(0, 0, 0, 0, 0, 0)
                dealings.given.append(Ground(unsent, None, _territory(there, here, me, teammate)))
                if not (self._has_forgotten or self._has_moved()):
                    dealings.held.append(Ground(unsent, None, _territory(here, there, me, teammate)))
        return self._dealings[teammate.name]

    def _keep_up_with(self, me: Teammate) -> TimedRoute:
        """A new route is cleared for as far as it keeps to what was cleared of the old one."""
        route, before = me.route, self._route
        assert route
        assert me.record
        if route is not before:
            old = (
                before.points[[self._reached, *range(self._reached, self._cleared + 1)]] if before else route.points[:0]
            )
            self._route, self._cleared = route, 0
            while len(old) and self._cleared < route.last:
                if distance_to_steps(route.points[self._cleared + 1], old[:-1], old[1:]).min() > SAME_WAY:
                    break
                self._cleared += 1
            self._routes[me.record.number] = route
            self._routes.pop(me.record.number - ROUTES_REMEMBERED, None)
        self._reached = me.state.reached
        self._cleared = max(self._cleared, self._reached)
        return route

    def _last_allowed(self, me: Teammate, teammate: Teammate, route: TimedRoute, last: int) -> int:
        dealings, first = self._with(me, teammate), self._cleared
        is_absent = not (teammate.status or dealings.given or self._has_forgotten)  # never heard, and with no start
        if last <= first or is_absent:
            return last
        if not dealings.held:
            return first
        way, is_free = route.points[first : last + 1], dealings.held[-1].covers(route, first + 1, last)
        for ground in dealings.given:
            is_free &= ground.territory.is_clear_of(way[1:])
            is_free[steps_clear_of(way, ground.stretch, ground.territory.apart) :] = False
        steps = len(is_free) if is_free.all() else int(is_free.argmin())
        dealings.held[-1].is_used |= steps > 0
        return first + steps

    def _deal(self, me: Teammate, teammate: Teammate, dealings: Dealings, route: TimedRoute, now: float) -> None:
        self._take_terms(me, teammate, dealings, route)
        if teammate.is_in_contact(now) and teammate.is_route_current and teammate.state.pose and me.state.position:
            self._give(me, teammate, dealings, route)

    def _take_terms(self, me: Teammate, teammate: Teammate, dealings: Dealings, route: TimedRoute) -> None:
        status = teammate.status
        assert status
        if dealings.life not in (None, status.life):  # It has restarted, and numbers its routes anew.
            dealings.held, dealings.offered, dealings.gift = [], None, None
        dealings.life = status.life
        terms = next((each for each in status.terms if each[:2] == (me.name, self._life)), None)
        newest = max(terms.keeps, default=0) if terms else 0
        if terms is None or newest > dealings.serial:  # Terms that keep what we never gave are not meant for us.
            return
        dealings.is_acknowledged = newest >= dealings.serial
        dealings.given = [
            each for each in dealings.given if each.permission.serial in terms.keeps or each.permission.serial > newest
        ]
        dealings.offered = gift = terms.gives or dealings.offered
        held = dealings.held
        if gift and held and held[-1].permission.serial == gift.serial:
            held[-1].permission = gift
        elif gift and gift.route in self._routes and teammate.is_route_current and gift.givers_route == status.route:
            assert teammate.route
            mine = self._routes[gift.route]
            territory = _territory(_rest(mine, gift.first), _rest(teammate.route, gift.givers_first), me, teammate)
            held[:] = [*(each for each in held if each.is_used), Ground(gift, mine, territory)]
        if len(held) > 1 and held[-1].covers(route, self._reached, self._cleared).all():
            held[-1].is_used = True
            del held[:-1]

    def _give(self, me: Teammate, teammate: Teammate, dealings: Dealings, route: TimedRoute) -> None:
        theirs, reached = teammate.route, teammate.state.reached
        assert theirs
        assert teammate.record
        assert me.record
        for ground in dealings.given:
            if ground.route is theirs:
                ground.passed = reached
        if self._needs_new_border(me, teammate, dealings, route):
            if len(dealings.given) >= MOST_OUTSTANDING:
                return
            dealings.serial, dealings.is_acknowledged = dealings.serial + 1, False
            numbers = teammate.record.number, reached, reached, me.record.number, self._reached
            territory = _territory(_rest(theirs, reached), _rest(route, self._reached), me, teammate)
            dealings.gift = Ground(Permission(dealings.serial, *numbers), theirs, territory, passed=reached)
            dealings.given.append(dealings.gift)
        ground = dealings.given[-1]
        if (last := max(ground.permission.last, reached)) < (
            in_order := self._order.limit(me, teammate, whose=teammate)
        ):
            mine = route.points[self._reached : self._cleared + 1]
            last += steps_clear_of(theirs.points[last : in_order + 1], mine, ground.territory.apart)
        ground.permission = ground.permission._replace(last=last)

    def _needs_new_border(self, me: Teammate, teammate: Teammate, dealings: Dealings, route: TimedRoute) -> bool:
        """Ground that either robot has left behind should not be kept from the other."""
        assert me.record
        theirs, latest = teammate.route, dealings.gift
        if not (latest and theirs and latest.route is theirs and latest.permission.givers_route == me.record.number):
            return True
        driven = max(
            theirs.distances[teammate.state.reached] - theirs.distances[latest.permission.first],
            route.distances[self._reached] - route.distances[latest.permission.givers_first],
        )
        return dealings.is_acknowledged and driven > METRES_PER_TERRITORY * (not teammate.state.task.is_held)


def _rest(route: TimedRoute, first: int) -> Floats:
    return route.points[min(max(first, 0), route.last) :]


def _territory(holders: Floats, givers: Floats, me: Teammate, teammate: Teammate) -> Territory:
    return Territory(holders, givers, me.radius + teammate.radius, me.state.settings.robot_margin)
