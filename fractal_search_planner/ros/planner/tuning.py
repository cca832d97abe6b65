"""The planner's settings: its parameters, suited to what the followers say of themselves."""

from rclpy.node import Node

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.execution.following.traits import Traits, defaults_for, suited_policy, suited_robots
from fractal_search_planner.execution.premises import Premises
from fractal_search_planner.execution.start_gate import AREA
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.ros.planner.parameters import Configuration, PlannerParameters


class Tuning:
    """Followers are told what the user has asked for. Told what is planned, each would slow the other down."""

    def __init__(self, node: Node, coordinator: Coordinator, premises: Premises) -> None:
        self.follower_settings: dict[str, FollowerSettings] = {}
        self._coordinator, self._premises = coordinator, premises
        self._traits: dict[str, Traits] = {}
        self._first_asked: dict[str, tuple[Robot, Settings]] = {}
        self.parameters = PlannerParameters(node, self._configure)

    def take_traits(self, name: str, traits: Traits) -> None:
        self._coordinator.team.members[name].change(top_speed=traits.speed)
        if traits != self._traits.get(name):
            self._traits[name] = traits
            self.parameters.apply_with(defaults_for([each.driver for each in self._traits.values()]))

    def _configure(self, asked: Configuration) -> None:
        coordinator, area_before, settings = self._coordinator, self._coordinator.world.weighting.area, asked.settings
        traits = {each.name: self._traits[each.name] for each in asked.robots if each.name in self._traits}
        own = coordinator.role.robot or ""
        placed, rooms, last_seen, area = self._premises.lay_out(asked.robots, *asked[-3:], settings.free_threshold)
        robots, policy = suited_robots(placed, settings, traits, own), suited_policy(asked.policy, traits)
        emphasis_before = coordinator.world.weighting.rooms, coordinator.world.weighting.last_seen
        try:
            coordinator.set_emphasis(rooms, last_seen)
            if area != coordinator.given_area:
                coordinator.set_area(area)
            coordinator.configure(robots, settings, policy, asked.effort)
        except InputError:
            coordinator.set_emphasis(*emphasis_before)
            coordinator.set_area(area_before)
            raise
        self._premises.hand_over()
        coordinator.given_area, self._traits = area, traits
        if area:
            coordinator.control.note_input(AREA, is_in_force=True)
        now_asked = {each.name: (each, settings.for_robot(each)) for each in asked.robots}
        self._first_asked = {name: self._first_asked.get(name, each) for name, each in now_asked.items()}
        self.follower_settings = {
            name: FollowerSettings.between(self._first_asked[name], *each, policy.ride_out)
            for name, each in now_asked.items()
        }
