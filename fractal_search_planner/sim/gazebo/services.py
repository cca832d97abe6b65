"""Calls to a running Gazebo. They go through its own command, which every installation has."""

from fractal_search_planner.sim.gazebo.installation import Executable
from fractal_search_planner.sim.gazebo.sdf import WORLD_NAME, Release

ANSWER_MILLISECONDS = 3000


class GazeboServices:
    """Each call says whether Gazebo answered."""

    def __init__(self, tool: Executable, release: Release) -> None:
        self._tool, self._package = tool, release.message_package

    def draw(self, markers: str) -> bool:
        """Only a window that has drawn its first frame answers."""
        return self._call("/marker_array", "Marker_V", markers)

    def unpause(self) -> bool:
        return self._call(f"/world/{WORLD_NAME}/control", "WorldControl", "pause:false")

    def _call(self, service: str, kind: str, request: str) -> bool:
        types = "--reqtype", f"{self._package}.{kind}", "--reptype", f"{self._package}.Boolean"
        answer = self._tool.output(
            "service", "-s", service, *types, "--timeout", str(ANSWER_MILLISECONDS), "-r", request
        )
        return "data: true" in (answer or "")
