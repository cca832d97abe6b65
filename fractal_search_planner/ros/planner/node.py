"""The node `search_planner`: the mission loop on ROS topics, with planning on a thread of its own."""

import sys
import time
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rclpy.node import Node

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_flag, locate
from fractal_search_planner.execution.combinations import check_costmap_by_sight
from fractal_search_planner.execution.coordinator import Coordinator, Role
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT
from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS
from fractal_search_planner.execution.planning.job import Job
from fractal_search_planner.execution.planning.requests import MESSAGE_LATENCY
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.premises import Premises
from fractal_search_planner.execution.saving.keeper import StateKeeper
from fractal_search_planner.execution.start_gate import StartGate, as_awaited
from fractal_search_planner.mission.levels import read_levels
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Pose, Settings, check_robot_names
from fractal_search_planner.ros.common.parameters import as_text, as_topic, declare_all
from fractal_search_planner.ros.common.poses import PoseOptions, Transforms
from fractal_search_planner.ros.common.problems import ErrorLog, Problems
from fractal_search_planner.ros.common.running import run_node, wall_timer
from fractal_search_planner.ros.common.steady_clock import SteadyClock
from fractal_search_planner.ros.common.wiring import GRACE_SECONDS, clock_problem
from fractal_search_planner.ros.launching.processes import floor_topic
from fractal_search_planner.ros.planner.desk_link import DeskLink
from fractal_search_planner.ros.planner.displays import Displays
from fractal_search_planner.ros.planner.floor_inputs import FloorInputs
from fractal_search_planner.ros.planner.heartbeat import LONGEST_WORK, Heartbeat
from fractal_search_planner.ros.planner.inputs import PlannerInputs
from fractal_search_planner.ros.planner.lift_link import LiftLink
from fractal_search_planner.ros.planner.orders import Orders
from fractal_search_planner.ros.planner.parameters import BUILDING, FIXED, as_mission_keys
from fractal_search_planner.ros.planner.peer_displays import PeerDisplays
from fractal_search_planner.ros.planner.robot_link import RobotLink, RobotTopics
from fractal_search_planner.ros.planner.team_link import TeamLink
from fractal_search_planner.ros.planner.tuning import Tuning

TICK_SECONDS = 0.1
FAREWELL_SECONDS = 2.0  # for a removed robot's empty path to reach it


class PlannerNode(Node):
    def __init__(self) -> None:
        super().__init__(
            "search_planner", allow_undeclared_parameters=True, automatically_declare_parameters_from_overrides=True
        )
        self._time = SteadyClock(self)
        self._problems, self._tf = Problems(), Transforms(self, "")
        fixed = declare_all(self, FIXED)
        self._coordinator = Coordinator((), Settings(), Policy(), Effort(), self._time.now)
        self._pose_options: PoseOptions | None = None
        self._keeper: StateKeeper | None = None
        state_file = levels = None
        with self._problems.watching("parameters that need a restart"):
            self._coordinator = Coordinator((), Settings(), Policy(), Effort(), self._time.now, _role(fixed))
            self._coordinator.control.gate = StartGate(
                as_awaited(fixed["wait_for"]), as_flag(fixed["autostart"], "autostart")
            )
            self._topics = RobotTopics(*(as_topic(fixed[key], key) for key in ("costmap_topic", "covariance_topic")))
            levels = read_levels(as_mission_keys({key: fixed[key] for key in BUILDING}), _first_settings(self))
            self._pose_options = PoseOptions.from_values(fixed)
            state_file = (name := as_text(fixed["state_file"], "state_file")) and locate(name)
        coordinator = self._coordinator
        coordinator.requests.latency = MESSAGE_LATENCY
        premises = Premises(coordinator, levels)
        self._tuning = Tuning(self, coordinator, premises)
        self._floors = levels and FloorInputs(
            coordinator, premises, self._problems, self._tuning.parameters.apply_again
        )
        self._lifts = LiftLink(self, coordinator, self._problems, self._tick) if levels and levels.lifts else None
        if state_file:
            self._keeper = StateKeeper(state_file, coordinator)
        is_peer = coordinator.role.robot is not None
        self._displays = (PeerDisplays if is_peer else Displays)(self, coordinator)
        self._orders = Orders(self, coordinator, self._problems, self._withdraw_paths, self._tick, self._into_map)
        has_state = self._keeper is not None and self._keeper.has_restored
        self._team_link = TeamLink(self, coordinator, self._orders, has_state) if is_peer else None
        self._desk = DeskLink(self, coordinator, self._orders)
        self._heartbeat = Heartbeat(_longest_work(coordinator))
        self._errors, self._started_at = ErrorLog(), time.monotonic()
        self._job: Job | None = None
        self._links: dict[str, RobotLink] = {}
        self._leaving: dict[str, tuple[float, RobotLink]] = {}
        self._worker = ThreadPoolExecutor(1, "planning")
        self._planning: Future[Plan | None] | None = None
        self._wake_up = self.create_guard_condition(self._tick)
        self._inputs = PlannerInputs(
            self, coordinator, self._problems, self._tf, self._links.values(), self._tick, self._floors
        )
        self._time.create_timer(TICK_SECONDS, self._tick)
        wall_timer(self, TICK_SECONDS, self._keep_house)
        self._match_links()
        self._orders.thread.start()

    def on_signal(self) -> None:
        self._orders.brake()

    def close(self) -> None:
        """Robots that other software drives have no other way to learn that the search is off."""
        self._orders.brake()
        if self._job:
            self._job.effort.cancel.set()
        self._orders.carry_out()  # A halt that has been confirmed must be saved.
        if self._lifts:
            self._lifts.end_sessions()
        time.sleep(0.2)  # for the empty paths to leave
        self._orders.thread.close()
        for part in (self._keeper, self._team_link, self._heartbeat, self._desk):
            if part:
                part.close()
        self._worker.shutdown()

    def on_error(self, summary: str) -> None:
        try:
            self._coordinator.control.fail(summary)
        finally:
            self._withdraw_paths()

    def _withdraw_paths(self) -> None:
        """From any thread."""
        with self._orders.lock:
            for link in list(self._links.values()):
                link.publish_route(None, self._inputs.map_frame or "map", is_decided=False)

    def _into_map(self, pose: Pose, frame: str) -> Pose:
        return self._inputs.into_map(pose, frame)

    def _tick(self) -> None:
        coordinator = self._coordinator
        self._match_links()
        if coordinator.control.is_due_for_retry:
            self._inputs.catch_up()
        coordinator.excuse_silence()
        self._orders.map_frame = self._inputs.map_frame
        self._orders.carry_out()
        for link in self._links.values():
            link.poll(self._inputs.map_frame)
        if self._planning and self._planning.done():
            self._take_result(self._planning)
        coordinator.update()
        self._publish_orders()
        self._desk.refresh()
        if self._inputs.have_settled() and (job := coordinator.next_job()):
            self._publish_orders()
            self._job, self._planning = job, self._worker.submit(job.run)
            self._planning.add_done_callback(lambda _: self._wake_up.trigger())
        if self._lifts:
            self._lifts.poll()
        if self._team_link:
            self._team_link.send_if_due()

    def _take_result(self, planning: Future[Plan | None]) -> None:
        self._planning = None
        error = planning.exception()
        if isinstance(error, InputError):
            self._coordinator.fail_job(str(error))
        else:
            self._coordinator.finish_job(None if error else planning.result())
            planning.result()  # Any other error is raised here, with its traceback.

    def _publish_orders(self) -> None:
        coordinator = self._coordinator
        is_decided = coordinator.replanner.plan is not None or bool(coordinator.control.halted)
        for name, link in self._links.items():
            robot = coordinator.team[name]
            link.publish_settings(self._tuning.follower_settings[name])
            with self._orders.lock:
                route = None if self._orders.is_braking else robot.shown
                link.publish_route(route, self._inputs.map_frame or "map", is_decided)
                link.publish_limit(robot.shown_limit)

    def _match_links(self) -> None:
        """Follow the `robots` parameter."""
        names = list(self._coordinator.team.members)
        for name in self._links.keys() - names:
            with self._orders.lock:
                link = self._links.pop(name)
                link.publish_route(None, self._inputs.map_frame)
            link.stop_listening()
            self._leaving[name] = time.monotonic() + FAREWELL_SECONDS, link
        for name in [name for name, (until, _) in self._leaving.items() if name in names or time.monotonic() > until]:
            self._leaving.pop(name)[1].stop_publishing()
        for name in names:
            if name not in self._links and self._pose_options:
                self._links[name] = RobotLink(
                    self,
                    name,
                    self._coordinator,
                    self._problems,
                    self._pose_options,
                    self._tf,
                    self._topics,
                    self._heartbeat,
                    self._tuning.take_traits,
                    self._floors,
                )
        self._tuning.parameters.describe_robots(names)
        if self._keeper:
            self._keeper.welcome_back()

    def _keep_house(self) -> None:
        try:
            self._tick()
        except Exception as error:  # The diagnostics must go out above all then.
            self.on_error(self._errors.record(error))
        coordinator, weighting = self._coordinator, self._coordinator.world.weighting
        self._inputs.check_types()
        self._problems.set("the topic target_found", self._orders.target_found.problem)
        self._problems.set("parameters", self._tuning.parameters.problem)
        problems = {"planning": coordinator.replanner.failure, "probability": weighting.problem}
        problems |= {"error": coordinator.control.fault, "area": weighting.area_problem}
        warnings = self._inputs.warnings | coordinator.detours.costmap_problems()
        if time.monotonic() > self._started_at + GRACE_SECONDS and (stopped_clock := clock_problem(self)):
            warnings["clock"] = stopped_clock
        if self._floors and (unmapped := self._floors.premises.unmapped):
            warnings["floors"] = f"no map has come on {', '.join(floor_topic(each, 'map') for each in unmapped)}"
        if self._keeper:
            self._keeper.save_if_due()
            problems["state_file"] = self._keeper.problem
            warnings |= {"state_file": self._keeper.warning} if self._keeper.warning else {}
        problems = {subject: problem for subject, problem in problems.items() if problem}
        problems = self._problems.current | problems | self._desk.faults
        self._desk.show_problems(problems | warnings)
        self._displays.refresh(self._inputs.map_frame, problems, warnings)


def _first_settings(node: Node) -> Settings:
    """Those by which the floors' files are read."""
    given = {key: node.get_parameter(key).value for key in ("free_threshold", "explore") if node.has_parameter(key)}
    return Settings(**given)


def _role(fixed: Mapping[str, Any]) -> Role:
    name, is_operator = as_text(fixed["robot"], "robot"), as_flag(fixed["operator"], "operator")
    by_sight = as_flag(fixed["keep_apart_by_sight"], "keep_apart_by_sight")
    check_robot_names([name] if name else [])
    if name and is_operator:
        raise InputError("an operator plans for nobody, so leave robot empty")
    if name and by_sight:
        check_costmap_by_sight(as_text(fixed["costmap_topic"], "costmap_topic"))
    return Role(name, by_sight) if name or is_operator else Role()


def _longest_work(coordinator: Coordinator) -> float:
    """A limit by sight does not outlast its look, and teammates soon stop telling a silent planner of halts."""
    if coordinator.role.robot is None:
        return LONGEST_WORK
    return 0.0 if coordinator.role.by_sight else CONTACT_SECONDS - PLANNER_TIMEOUT


def main() -> int:
    # Planning gives up the GIL at every kernel, and by default would wait 5 ms each time to get it back.
    sys.setswitchinterval(0.0005)
    return run_node(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
