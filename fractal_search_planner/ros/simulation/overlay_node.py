"""`gazebo_overlay`: draws the routes and the searched area in Gazebo's window, and starts the clock once they show."""

import sys
import threading
import time
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from rclpy.node import Node

from fractal_search_planner.ros.common.conversions import LATCHED, nanoseconds
from fractal_search_planner.ros.common.parameters import Described, declare_all
from fractal_search_planner.ros.common.path_messages import progress_from_ros, route_from_ros
from fractal_search_planner.ros.common.running import run_node
from fractal_search_planner.ros.common.subscriptions import subscribe
from fractal_search_planner.ros.simulation.mission_node import MISSION_PARAMETERS, mission_and_frame
from fractal_search_planner.ros.simulation.sightings_heard import planner_beside, sightings_in
from fractal_search_planner.sim.gazebo.installation import Executable
from fractal_search_planner.sim.gazebo.markers import Markers, marker_requests
from fractal_search_planner.sim.gazebo.overlay import Overlay
from fractal_search_planner.sim.gazebo.sdf import DEFAULT_RELEASE, RELEASES
from fractal_search_planner.sim.gazebo.services import GazeboServices

PARAMETERS = MISSION_PARAMETERS | {
    "release": Described(DEFAULT_RELEASE, "Whose names the running Gazebo has."),
    "tool": Described("", "Gazebo's command, as JSON."),
}
REFRESH_SECONDS = 1.0
PATIENCE_SECONDS = 60.0  # for the window and the first plan; then the clock starts without them


class GazeboOverlay(Node):
    def __init__(self) -> None:
        super().__init__("gazebo_overlay")
        values = declare_all(self, PARAMETERS)
        mission, _ = mission_and_frame(values)
        self._gazebo = GazeboServices(Executable.from_json(values["tool"]), RELEASES[values["release"]])
        self._overlay, self._overlay_lock = Overlay(mission), threading.Lock()
        self._offered: dict[tuple[str, str], Path] = {}
        self._stamps: dict[str, int] = {}
        self._shown: Markers = {}
        for robot in mission.robots:
            for topic in ("search_path", "search_stops"):
                subscribe(self, Path, f"{robot.name}/{topic}", partial(self._on_path, robot.name, topic), LATCHED)
            subscribe(self, DiagnosticStatus, f"{robot.name}/search_status", partial(self._on_status, robot.name), 10)
        subscribe(self, DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self._closed = threading.Event()
        self._drawer = threading.Thread(target=self._keep_drawing)
        self._drawer.start()

    def close(self) -> None:
        self._closed.set()
        self._drawer.join()

    def _on_path(self, name: str, topic: str, message: Path) -> None:
        self._offered[name, topic] = message
        path, stops = self._offered.get((name, "search_path")), self._offered.get((name, "search_stops"))
        if path and stops and path.header.stamp == stops.header.stamp:
            self._stamps[name] = nanoseconds(path.header.stamp)
            with self._overlay_lock:
                self._overlay.follow(name, route_from_ros(path, stops)[0] if path.poses else None)

    def _on_status(self, name: str, status: DiagnosticStatus) -> None:
        progress, stamp = progress_from_ros(status)
        if stamp == self._stamps.get(name):
            with self._overlay_lock:
                self._overlay.advance(name, progress)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        with self._overlay_lock:
            for name, (state, x, y, _) in sightings_in(message, planner_beside(self)).items():
                self._overlay.sightings[name] = x, y, state

    def _keep_drawing(self) -> None:
        """On a thread of its own, since a call to Gazebo can take seconds."""
        is_running, deadline, pause = False, time.monotonic() + PATIENCE_SECONDS, 0.0
        while not self._closed.wait(pause):
            started = time.monotonic()
            self._draw()
            if not is_running and (self._shown or started > deadline):
                is_running = self._gazebo.unpause()
            # A slow computer should not spend its time on this.
            pause = max(REFRESH_SECONDS, min(time.monotonic() - started, 3 * REFRESH_SECONDS))

    def _draw(self) -> None:
        with self._overlay_lock:
            wanted = self._overlay.markers()
        if all(not self._closed.is_set() and self._gazebo.draw(each) for each in marker_requests(self._shown, wanted)):
            self._shown = wanted


def main() -> int:
    return run_node(GazeboOverlay)


if __name__ == "__main__":
    sys.exit(main())
