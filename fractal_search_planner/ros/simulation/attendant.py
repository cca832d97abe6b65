"""A simulated person, who works the simulated lifts as the planner's diagnostics ask."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String

from fractal_search_planner.execution.lifts.by_rmf import SESSION, LiftRequest
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe
from fractal_search_planner.ros.planner.lift_link import LIFT_DONE
from fractal_search_planner.ros.simulation.sightings_heard import planner_beside
from fractal_search_planner.sim.bodies import Body
from fractal_search_planner.sim.lifts import SimulatedLift


class Attendant:
    def __init__(self, node: Node, floor: Floor, bodies: Mapping[str, Body]) -> None:
        lifts = floor.building.lifts if floor.building else ()
        self._lifts, self._bodies = {lift.name: SimulatedLift(lift, floor) for lift in lifts}, bodies
        self._planner, self._asked, self._answered = planner_beside(node), dict[str, str](), dict[str, str]()
        self._answers = advertise(node, String, LIFT_DONE, 10)
        subscribe(node, DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def step(self, now: float) -> None:
        asked = self._asked
        if asked != self._answered and (lift := self._lifts.get(asked.get("lift", ""))):
            session = SESSION + asked["robot"]
            if lift.session != session:
                lift.take(LiftRequest(asked["lift"], lift.session, "", ends=True), now)
            lift.take(LiftRequest(asked["lift"], session, asked["floor"]), now)
            if (state := lift.state(now)).is_open and state.floor == asked["floor"]:
                self._answers.publish(String(data=asked["robot"]))
                self._answered = asked
        for lift in self._lifts.values():
            lift.step(now, self._bodies)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.hardware_id == self._planner and status.name.endswith(": lift request"):
                self._asked = {each.key: each.value for each in status.values}
