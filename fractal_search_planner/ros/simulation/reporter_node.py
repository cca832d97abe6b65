"""`search_reporter`: tells the terminal how a simulated search is going."""

import sys

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from fractal_search_planner.execution.status import Activity
from fractal_search_planner.ros.common.conversions import seconds
from fractal_search_planner.ros.common.parameters import Described, declare_all
from fractal_search_planner.ros.common.running import end_spinning, run_node
from fractal_search_planner.ros.common.subscriptions import subscribe
from fractal_search_planner.ros.simulation.sightings_heard import Heard, planner_beside, sightings_in

PARAMETERS = {
    "has_target": Described(True, "Whether a target is hidden."),
    "until_done": Described(False, "End when the search does."),
}
REPORT_SECONDS = 10.0  # of simulated time
NEWS = 0.1  # a change of a sighting's chance


class SearchReporter(Node):
    def __init__(self) -> None:
        super().__init__("search_reporter")
        values = declare_all(self, PARAMETERS)
        self._has_target, self._until_done = values["has_target"], values["until_done"]
        self._planner = planner_beside(self)
        self._sightings: Heard = {}
        self._state = ""
        self._started_at: float | None = None
        self._reports = 0
        subscribe(self, DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for name, news in sightings_in(message, self._planner).items():
            (state, x, y, chance), before = news, self._sightings.get(name)
            if before is None or state is not before[0] or abs(chance - before[3]) > NEWS:
                self._sightings[name] = news
                _say(f"{name.capitalize()} at ({x:.1f}, {y:.1f}) is {state.value}, with a chance of {chance:.0%}.")
        for status in message.status:
            if status.hardware_id == self._planner and status.name.endswith(": search"):
                figures = {each.key: each.value for each in status.values}
                if "planned" in figures:
                    self._report(seconds(message.header.stamp), figures)
                return

    def _report(self, now: float, figures: dict[str, str]) -> None:
        if self._started_at is None:
            self._started_at = now
            _say(f"The plan has a {float(figures['planned']):.0%} chance of finding the target.")
            if "notes" in figures:
                _say(f"Note: {figures['notes']}")
        elapsed, state = now - self._started_at, figures["state"]
        searched = f"{float(figures['searched']):.0%} of the probability searched"
        if state in (Activity.TARGET_FOUND.value, Activity.FINISHED.value):
            if state != self._state:
                self._report_end(state, f"after {elapsed:.0f} s, with {searched}")
        elif elapsed >= (self._reports + 1) * REPORT_SECONDS:
            self._reports = int(elapsed / REPORT_SECONDS)
            _say(f"{self._reports * REPORT_SECONDS:5.0f} s: {searched}")
        self._state = state

    def _report_end(self, state: str, when: str) -> None:
        if state == Activity.TARGET_FOUND.value:
            _say(f"The target was found {when}. The robots have stopped.")
        else:
            missed = " The target was not found; another seed hides it elsewhere." if self._has_target else ""
            _say(f"The search finished {when}.{missed}")
        if self._until_done:
            end_spinning()


def _say(text: str) -> None:
    print(text, flush=True)


def main() -> int:
    return run_node(SearchReporter)


if __name__ == "__main__":
    sys.exit(main())
