"""What a robot's planner keeps of its team across a restart."""

from collections.abc import Sequence
from typing import NamedTuple

from fractal_search_planner.execution.peers.dealings import SavedDealings
from fractal_search_planner.execution.peers.messages import Batch, RouteRecord, Row, Status
from fractal_search_planner.execution.peers.robot_planner import RobotPlanner
from fractal_search_planner.execution.peers.shared_news import SharedNews
from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS, path_of, rows_of
from fractal_search_planner.mission.plan import Plan


class SavedTeam(NamedTuple):
    """The saved belief has all this news in it, so none of it counts twice when a teammate tells it again."""

    search: int
    news: tuple[Batch, ...]
    statuses: tuple[tuple[float, Status], ...]  # each after its age
    routes: tuple[RouteRecord, ...]
    own_path: tuple[Row, ...]

    @classmethod
    def of(cls, planner: RobotPlanner) -> "SavedTeam":
        now = planner.clock()
        planner.news.tell_changes()
        return cls(
            planner.search,
            planner.news.log.beyond({}, now),
            tuple((now - each.spoke_at, each.status) for each in planner.roster if each.status),
            tuple(each.record for each in planner.roster if each.record),
            rows_of(path.waypoints) if (path := planner.roster.me and planner.roster.me.last_path) else (),
        )

    def restore(self, planner: RobotPlanner, permissions: Sequence[SavedDealings]) -> None:
        planner.search, planner.news = self.search, SharedNews(planner, planner.teller, self.news)
        if self.own_path and planner.name:  # The next plan starts from what is left of it.
            planner.replanner.plan = Plan((path_of(planner.name, self.own_path),), 0.0)
        teammates = planner.roster.teammates
        for age, status in self.statuses:
            if status.name in teammates:
                teammates[status.name].take_status(status, planner.clock() - age - CONTACT_SECONDS)
        for record in self.routes:
            if record.name in teammates:
                teammates[record.name].take_route(record)
        if planner.roster.me:
            planner.giving_way.rule.restore(planner.roster.me, permissions)
