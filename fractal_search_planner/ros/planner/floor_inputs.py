"""Each floor's grids on its own topics, and which floor a frame's name stands for."""

from collections.abc import Callable

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.premises import LAYERS, Premises
from fractal_search_planner.execution.start_gate import KEEP_OUT, PROBABILITY
from fractal_search_planner.maps.probability import weights_from_occupancy
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import frame_of, grid_from_ros
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.launching.processes import BUILDING_FRAME, floor_topic
from fractal_search_planner.ros.planner.grid_inbox import GridMessage


class FloorInputs:
    """`reconfigure` lays the building out anew."""

    def __init__(
        self, coordinator: Coordinator, premises: Premises, problems: Problems, reconfigure: Callable[[], None]
    ) -> None:
        self._coordinator, self.premises, self._problems, self._reconfigure = (
            coordinator,
            premises,
            problems,
            reconfigure,
        )
        self._frames = dict.fromkeys(coordinator.world.floor_names, "map")
        self._topics = {floor_topic(floor, layer): (floor, layer) for floor in self._frames for layer in LAYERS}
        self._refused_masks: set[str] = set()

    @property
    def topics(self) -> list[str]:
        return list(self._topics)

    def frame_of(self, floor: str) -> str:
        """That of its map, in which a robot there has its poses and its path."""
        return self._frames.get(floor, "")

    def take(self, topic: str, message: GridMessage) -> None:
        """A mask that is not in force stops the team."""
        (floor, layer), control, is_in_force = self._topics[topic], self._coordinator.control, False
        with self._problems.watching(topic):
            grid, frame = grid_from_ros(message), frame_of(message.header)
            if layer != "map" and frame not in ("", "map", floor, self._frames[floor]):
                raise InputError(f"it is in the frame {quoted(frame)}, not in that of the floor's map")
            grid = weights_from_occupancy(grid) if layer == PROBABILITY else grid
            self.premises.take(floor, layer, grid, self._coordinator.settings.free_threshold)
            self._frames[floor] = (frame or "map") if layer == "map" else self._frames[floor]
            self._reconfigure()
            is_in_force = True
        if layer == KEEP_OUT and is_in_force == (topic in self._refused_masks):
            self._refused_masks ^= {topic}
            control.note_input(KEEP_OUT, not self._refused_masks)

    def place(self, pose: Pose, frame: str) -> Pose:
        """What an operator gives, in the building's coordinates."""
        if (building := self.premises.building) is None:
            raise InputError("there is no map yet")
        if frame == BUILDING_FRAME:
            return pose
        floors = (
            [frame] if frame in self._frames else [name for name, own in self._frames.items() if frame in ("", own)]
        )
        if len(floors) != 1:
            raise InputError(f"its frame {quoted(frame)} names no floor; use one of {', '.join(self._frames)}")
        storey = building.storey(floors[0])
        storey.check_holds(pose.x, pose.y)
        return Pose(*storey.place(*pose))
