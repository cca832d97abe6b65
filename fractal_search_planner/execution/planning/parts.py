"""What planning reads, and acts on."""

from typing import NamedTuple

from fractal_search_planner.execution.peers.own_route import OwnRoute
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.planning.detours import Detours
from fractal_search_planner.execution.planning.requests import Requests
from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.execution.traffic.giving_way import GivingWay
from fractal_search_planner.execution.traffic.traffic import Traffic
from fractal_search_planner.execution.world.world import World


class Parts(NamedTuple):
    world: World
    ledger: Ledger
    team: Team
    roster: Roster
    own_route: OwnRoute
    traffic: Traffic
    giving_way: GivingWay
    requests: Requests
    detours: Detours
