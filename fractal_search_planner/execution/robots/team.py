"""The robots that this planner drives."""

from collections.abc import Iterator, Sequence

from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.robots.member import Member
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Robot, Settings


class Team:
    """Iterating and indexing give the robots' present states. Only their `members` change those."""

    def __init__(self, ledger: Ledger) -> None:
        self.members: dict[str, Member] = {}
        self._ledger = ledger

    def __iter__(self) -> Iterator[RobotState]:
        return (member.state for member in self.members.values())

    def __getitem__(self, name: str) -> RobotState:
        return self.members[name].state

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy) -> None:
        known, self.members = self.members, {}
        for robot in robots:
            own = settings.for_robot(robot)
            self.members[robot.name] = known.get(robot.name) or Member(RobotState(robot, own, policy), self._ledger)
            self.members[robot.name].change(robot=robot, settings=own, policy=policy)

    def bodies(self, but: str = "") -> list[Disc]:
        return [disc for robot in self if robot.name != but for disc in robot.body()]

    def cores(self) -> list[Disc]:
        return [disc for robot in self for disc in robot.core()]
