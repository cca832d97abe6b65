"""The mission loop of one robot, which shares its search with the planners of its teammates."""

import logging
import math
import random
from collections.abc import Callable, Sequence

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.execution.combinations import check_ride_out_by_sight
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.peers.by_permission import ByPermission
from fractal_search_planner.execution.peers.by_sight import BySight
from fractal_search_planner.execution.peers.giving_way import GivingWay
from fractal_search_planner.execution.peers.gossip import SECONDS_BETWEEN_MESSAGES, Gossip
from fractal_search_planner.execution.peers.joint_plans import JointPlans
from fractal_search_planner.execution.peers.messages import Halted, Message, MessageError, State, decode
from fractal_search_planner.execution.peers.own_route import OwnRoute
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.shared_news import SharedNews
from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS, Teammate
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.replanning.job import Job
from fractal_search_planner.execution.replanning.others import Others
from fractal_search_planner.execution.team.reserve import reserve
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import Disc, within
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Robot, Settings

log = logging.getLogger(__name__)

AT_ITS_START = 0.3  # metres
JUST_BEGUN = 10.0  # Seconds of a teammate's budget, after which the common first plan is out of date.
SECONDS_TO_MEET = 3.0  # for which a robot without a common first plan listens, before it plans alone
SECONDS_TO_WISH = 15.0  # for a joint plan, before a robot that has yet to pass others improves its route alone
SECONDS_BETWEEN_DETOURS = 0.5  # A teammate's marks must have moved on from one costmap to the next.


class RobotPlanner(Coordinator):
    """Use it as a `Coordinator`. Broadcast whatever `outgoing` gives, and hand every message to `receive`.

    `name` is one of the `robots`, and its `team` is that robot alone. An operator's planner has an empty name, and
    only listens and passes on. `life` must differ from one start to the next.
    """

    def __init__(
        self,
        name: str,
        clock: Callable[[], float],
        by_sight: bool = False,
        wall_clock: Callable[[], float] | None = None,
        life: int | None = None,
    ) -> None:
        super().__init__((), Settings(), Policy(), Effort(), clock)
        self.name, self.by_sight, self.search = name, by_sight, 0
        self.teller = name, random.SystemRandom().randrange(1, 10**6) if life is None else life
        self.roster = Roster(name, self.world)
        self.news = SharedNews(self, self.teller)
        self.gossip = Gossip(self.teller, self.roster, self.world, wall_clock or clock)
        rule = (
            BySight(self.roster, self.world) if by_sight else ByPermission(self.roster, self.teller[1], self._has_moved)
        )
        self.giving_way = GivingWay(self.roster, rule)
        self.joint_plans = JointPlans(self, self.roster, self.giving_way)
        self._own_route = OwnRoute(self, self.teller)
        self.world.on_look = lambda look: self.news.tell_look(look)
        self.replanner.others = self._others
        self._ready_at: float | None = None  # for its first plan
        self._watched_at, self._detoured_at = clock(), -math.inf
        self._checked_routes: dict[str, object] = {}
        self._has_tried_common_plan = False
        self._wishing_since, self._start_called_at = math.inf, -math.inf

    @property
    def seconds_per_word(self) -> float:
        return SECONDS_BETWEEN_MESSAGES / (1 - self.gossip.report.share_lost)

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy, effort: Effort) -> None:
        own = [robot for robot in robots if robot.name == self.name]
        if self.name and not own:
            raise InputError(f"robot is {quoted(self.name)}, which is not one of robots")
        if self.name and self.by_sight:
            check_ride_out_by_sight(policy)
        has_changed = settings != self.settings or list(robots) != [each.member.robot for each in self.roster.in_order]
        super().configure(own, settings, policy, effort)
        if has_changed and self.joint_plans.job:
            self.joint_plans.job.effort.cancel.set()
        for gone in (each for each in self.roster if each.name not in {robot.name for robot in robots}):
            if pose := gone.member.pose:
                self.team.presumed.add_body(Disc(pose.x, pose.y, gone.radius), self.clock())
            self.replan_queue.suggest(f"{gone.name} has left the team", 0.0)
        self.roster.configure(robots, settings, policy)
        for member in (*self.team, *(each.member for each in self.roster.in_order)):
            member.has_peers = len(robots) > 1

    def add_hot_spot(self, x: float, y: float) -> None:
        self.news.add_hot_spot(HotSpot(x, y, self.policy.hot_spot_sigma, self.policy.hot_spot_weight))
        self.replan_queue.suggest(f"a hot spot was added at ({x:.2f}, {y:.2f})", self.policy.min_gain)

    def observe_costmap(self, name: str, costmap: Grid) -> None:
        now, me = self.clock(), self.roster.me
        if me:
            me.member.pose = self.team.members[name].pose
            self.giving_way.rule.take_costmap(me, costmap, now)
        if now >= self._detoured_at + SECONDS_BETWEEN_DETOURS:
            self._detoured_at = now
            teammates = self.roster.bodies(now) + self.roster.expected_bodies(now)
            self.detours.take_costmap(self.team.members[name], costmap, now, teammates)

    def reset(self) -> None:
        self._begin_search(self.search + 1)

    def start(self) -> None:
        for teammate in self.roster if self.gate.awaits_start else ():
            teammate.member.assigned_at = self.clock()  # One that is not heard is taken to set off now too.
        self._start_called_at = self.clock()
        super().start()

    def would_halt_on(self, data: bytes) -> bool:
        """Whether a message tells of a new halt. This changes nothing, so another thread may ask."""
        try:
            message = decode(data)
        except InputError:
            return False
        if message.search != self.search or not self.gossip.has_accepted((message.name, message.life)):
            return False
        return any(isinstance(item, Halted) for batch in message.news for item in self.news.log.next_in(batch))

    def receive(self, data: bytes) -> None:
        """A message that cannot be used is named in the `gossip`'s report."""
        now = self.clock()
        try:
            if message := self.gossip.open(data, now, self.by_sight):
                self._take(message, now)
        except InputError as error:
            kind = error.kind if isinstance(error, MessageError) else "corrupt"
            self.gossip.report.warn(kind, f"a message is ignored: {error}", now)

    def outgoing(self) -> bytes | None:
        now, me = self.clock(), self.roster.me
        if not self.gossip.is_due(now):
            return None
        self.news.tell_changes()
        if me:
            self._own_route.describe(me, self.giving_way, self._state(), self.roster, self.gossip.tick + 1)
        # An operator's call is soon forgotten, or it would start robots that are launched an hour later.
        is_started = self.gate.is_started and (me is not None or now < self._start_called_at + CONTACT_SECONDS)
        return self.gossip.compose(now, self.search, self.by_sight, self.news.log, is_started)

    def update(self) -> None:
        super().update()
        now, me = self.clock(), self.roster.me
        if now >= self._watched_at + SECONDS_BETWEEN_MESSAGES:
            lost = {each for each in self.roster if each.is_lost}
            seconds = min(now - self._watched_at, 1.0) * self.gate.is_open
            self.roster.watch(now, seconds, self.seconds_per_word, self.policy.sure_range)
            if any(each.is_lost for each in self.roster if each not in lost):
                self._note_loss(now)
            self._watched_at = now
            self._tell_of_closed_doors(now)
        self._give_way()
        until, offer = self.gossip.offers.get(self.name, (0.0, None))
        if me and offer and now < until and self.replanner.job is None and self._own_route.consider(me, offer):
            self.giving_way.begin_waiting_anew()
            self._give_way()
        if me and self.giving_way.must_plan_alone(now):
            marks = self.giving_way.rule.obstacles()
            self.world.obstacles.add(marks[~within(marks, self.roster.bodies(now))], now, me.member.place)
            self.replan_queue.insist(f"{self.giving_way.limit.cause or 'a teammate'} keeps {self.name} from going on")

    def next_job(self) -> Job | None:
        now = self.clock()
        if self.roster.me is None or self.joint_plans.job:
            return None
        can_plan = self.world.belief and self.may_plan and not self.world.area_problem and self.is_due_for_retry
        if can_plan and self.replanner.plan is None and self.team.members[self.name].position:
            self._ready_at = now if self._ready_at is None else self._ready_at
            if self._shares_first_plan(now):
                self._has_tried_common_plan = True
                return self.joint_plans.begin_common(now)
            if self._awaits_first_plan(now - self._ready_at, now):
                return self.joint_plans.begin_if_due(now, self.seconds_per_word)
        self._wishing_since = min(self._wishing_since, now) if self._prefers_joint_plan(now) else math.inf
        if job := None if now - SECONDS_TO_WISH < self._wishing_since <= now else super().next_job():
            self._give_way()
        if job is None and can_plan and self.replanner.job is None:
            return self.joint_plans.begin_if_due(now, self.seconds_per_word)
        return job

    def finish_job(self, plan: Plan | None) -> None:
        job, me, now = self.joint_plans.job, self.roster.me, self.clock()
        if job is None:
            super().finish_job(plan)
        elif me and self.joint_plans.is_common:
            offers = self.joint_plans.finish(now, plan)
            if plan and offers:
                self._own_route.begin(me, job, plan, offers[0], self.roster)
        else:
            for offer in self.joint_plans.finish(now, plan):
                self.gossip.hold(offer, now + self.joint_plans.horizon + SECONDS_TO_MEET)
        self._give_way()

    def fail_job(self, why: str) -> None:
        if self.joint_plans.job is None:
            super().fail_job(why)
        else:  # Each robot still plans for itself, and tells of its own troubles.
            log.warning(f"a joint plan failed: {why}")
            self.joint_plans.finish(self.clock(), None)

    def _take(self, message: Message, now: float) -> None:
        teammates = self.roster.teammates
        if message.search > self.search:
            self._begin_search(message.search)
        for age, status in message.statuses:
            if status.name in teammates:
                teammates[status.name].take_status(status, now - max(age, 0.0))
        for record in message.routes:
            if record.name in teammates:
                teammates[record.name].take_route(record)
        if message.search == self.search:
            for seconds, offer in message.offers:
                if offer.name == self.name or offer.name in teammates:
                    self.gossip.hold(offer, now + seconds)
            self.news.hear(message.news)
            if message.is_started and not self.gate.is_started:
                self.start()

    def _begin_search(self, number: int) -> None:
        self.search, self.news, self._ready_at = number, SharedNews(self, self.teller), None
        self._own_route.forget_plan()
        self.gossip.offers.clear()
        super().reset()

    def _note_loss(self, now: float) -> None:
        """Robots that are in contact share out the lost one's work in a joint plan."""
        me, bodies = self.roster.me, self.giving_way.bodies_to_avoid_going_home(now)
        if me and within(me.way_ahead, [Disc(x, y, radius + me.radius) for x, y, radius in bodies]).any():
            self.replan_queue.insist("a teammate is taken for lost, and fell silent on the way home")
        elif not self.roster.in_contact(now):
            self.replan_queue.suggest("a teammate is taken for lost", self.policy.min_gain)

    def _give_way(self) -> None:
        """Call after anything that sets the limit, which the coordinator does with no regard for teammates."""
        if me := self.roster.me:
            member = self.team.members[self.name]
            self._own_route.publish(me)
            self.team.update_limits({self.name: 0} if self.gate.awaits_start else self.replanner.promised())
            self.giving_way.update(me, member, self.clock(), self.seconds_per_word)
            member.is_withheld = self.giving_way.is_too_early and not member.clock.spent(self.clock())

    def _others(self) -> Others:
        now, way, alone = self.clock(), self.giving_way, list[Teammate](filter(None, [self.roster.me]))
        confine, presumed = way.rule.confinement(alone, now), way.bodies_to_avoid_going_home(now)
        spare = reserve(self.team.members[self.name], now)
        return Others(self.roster.shares(now), way.parked(alone, now), confine, presumed, spare)

    def _state(self) -> State:
        member = self.team.members[self.name]
        if self.joint_plans.job and self.joint_plans.is_common:
            return "planning"
        is_out = self.team.health[self.name].benched or member.is_done(self.clock()) or member.position is None
        if is_out or not self.may_plan or self.fault or self.world.floor is None:
            return "out"
        if self.gate.awaits_start and self.replanner.plan:
            return "ready"
        if member.is_finished:
            return "busy" if self.replanner.job or self.replan_queue.request else "idle"
        if self.giving_way.is_confined(self.clock()):
            return "confined"
        return "blocked" if self.giving_way.is_blocked else "wishing" if self._wishing_since < math.inf else "busy"

    def _prefers_joint_plan(self, now: float) -> bool:
        request = self.replan_queue.request
        is_mere_gain = request is not None and request.min_gain is not None and request.min_gain >= 0
        return is_mere_gain and self.giving_way.is_entangled(now)

    def _has_moved(self) -> bool:
        member = self.team.members[self.name]
        start, pose = member.robot.start, member.position
        is_away = start is None or pose is None or math.dist(start[:2], pose[:2]) > AT_ITS_START
        return is_away or member.clock.spent(self.clock()) > JUST_BEGUN

    def _shares_first_plan(self, now: float) -> bool:
        members = [each.member for each in self.roster]
        is_fresh = all(each.robot.start and each.clock.spent(now) < JUST_BEGUN for each in members)
        return is_fresh and not (self._has_tried_common_plan or self.search or self.replanner.job or self._has_moved())

    def _awaits_first_plan(self, waited: float, now: float) -> bool:
        """From the first by name of the robots in contact, which may be this one."""
        is_heard = any(each.status and each.status.state != "out" for each in self.roster.in_contact(now))
        longest = 2 * (self.effort.time_limit + SECONDS_TO_MEET) if is_heard else SECONDS_TO_MEET
        return bool(self.roster.teammates) and waited < longest and self.replanner.job is None

    def _tell_of_closed_doors(self, now: float) -> None:
        """Not while exploring, when every plan leads through walls that have yet to be mapped."""
        for teammate in () if self.world.unmapped else self.roster.everyone:
            if teammate.route and self._checked_routes.get(teammate.name) != (teammate.route, self.world.floor):
                self._checked_routes[teammate.name] = teammate.route, self.world.floor
                if wall := self.news.obstacles.wall_across(teammate.way_ahead, now):
                    self.news.tell(wall)

    def _floor_changed(self) -> None:
        self._tell_of_closed_doors(self.clock())  # before our own route is withdrawn
        super()._floor_changed()

    def _stop_everyone(self) -> None:
        if self.joint_plans.job:
            self.joint_plans.job.effort.cancel.set()
        super()._stop_everyone()

    def _has_begun(self) -> bool:
        return super()._has_begun() or any(each.member.clock.is_running for each in self.roster)
