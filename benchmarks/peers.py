"""PyVRP, OR-Tools and a greedy planner on a location graph, for `graphs.py` to run beside the planner.

Each gets the matrix of shortest paths for nothing, and is credited with every vertex that its walks pass over where
the cost model allows. The two libraries are optional: `make benchmarks` installs them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.search.problem import Problem
from fractal_search_planner.search.travel import Travel, reward_of

UNITS_PER_BUDGET = 1_200_000  # both libraries need whole numbers

# Both trade prizes against distance, and PyVRP is very sensitive to the rate. So the prize of the greedy plan is set
# to several multiples of the team's budget, and the best run counts.
PYVRP_PRIZE_SCALES = (2.5, 4.0, 6.0)
ORTOOLS_PRIZE_SCALE = 4.0

Plan = list[list[int]]  # each robot's clients, numbered from 0
History = list[tuple[float, Plan]]  # each new best plan, and when it was found


@dataclass(frozen=True, eq=False)
class Routing:
    """A routing problem with optional clients. Its places are each robot's start, each one's end, then the clients.

    `cost[a, b]` is the way from a to b and the search at b.
    """

    travel: Travel
    vertices: NDArray[np.int64]
    reward: NDArray[np.float64]
    cost: NDArray[np.int64]
    budgets: list[int]

    @property
    def depots(self) -> int:
        return 2 * len(self.budgets)

    def value(self, plan: Plan) -> float:
        """The plan's reward on the graph itself."""
        problem = self.travel.problem
        routes = self.travel.stitch([self.vertices[clients].tolist() for clients in plan])
        if any(route.cost > robot.budget + 1e-6 for route, robot in zip(routes, problem.robots, strict=True)):
            raise RuntimeError("a peer's plan is over budget")
        return reward_of(problem, routes)

    def prizes(self, scale: float) -> list[int]:
        return np.round(self.reward * scale * sum(self.budgets) / self.value(greedy(self))).astype(int).tolist()


def routing_of(problem: Problem) -> Routing:
    travel, free = Travel(problem), problem.size
    clients = np.flatnonzero(problem.reward[:, 0])
    depots = [robot.start for robot in problem.robots] + [robot.end for robot in problem.robots]
    places = [free if vertex is None else vertex for vertex in depots] + clients.tolist()
    cost = travel.with_free_point(dijkstra(travel.arcs), np.arange(free))[np.ix_(places, places)]
    cost[:, len(depots) :] += travel.surcharge[clients, 0]
    np.fill_diagonal(cost, 0)
    unit = max(robot.budget for robot in problem.robots) / UNITS_PER_BUDGET
    whole = np.ceil(np.minimum(cost / unit, 2 * UNITS_PER_BUDGET) - 1e-6).astype(np.int64)
    budgets = [int(travel.spendable(robot) / unit) for robot in problem.robots]
    return Routing(travel, clients, problem.reward[clients, 0], whole, budgets)


def greedy(routing: Routing) -> Plan:
    """The robot with most budget left goes to the best reward for cost."""
    robots, first = len(routing.budgets), routing.depots
    plan: Plan = [[] for _ in range(robots)]
    left, reward = dict(enumerate(routing.budgets)), routing.reward.copy()
    while left:
        robot = max(left, key=left.__getitem__)
        cost = routing.cost[first + plan[robot][-1] if plan[robot] else robot, first:]
        ratio = reward / (cost + 1) * (cost + routing.cost[first:, robots + robot] <= left[robot])
        if ratio.any():
            client = int(ratio.argmax())
            plan[robot].append(client)
            left[robot] -= cost[client]
            reward[client] = 0
        else:
            del left[robot]
    return plan


def run_pyvrp(routing: Routing, scale: float, seconds: float, seed: int) -> History:
    import pyvrp

    robots, history = len(routing.budgets), []
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in routing.cost],
        [pyvrp.Client(at, prize=prize, required=False) for at, prize in enumerate(routing.prizes(scale), 2 * robots)],
        [pyvrp.Depot(place) for place in range(routing.depots)],
        [
            pyvrp.VehicleType(start_depot=robot, end_depot=robots + robot, max_distance=budget)
            for robot, budget in enumerate(routing.budgets)
        ],
        [routing.cost],
        [np.zeros_like(routing.cost)],
    )

    class Recorder(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, _search: object) -> None:
            self.started = time.monotonic()

        def on_best(self, best: pyvrp.Solution) -> None:
            history.append((time.monotonic() - self.started, best))

    def plan_of(solution: pyvrp.Solution) -> Plan:
        routes = {route.vehicle_type(): route for route in solution.routes()}
        return [[stop.idx for stop in routes.get(robot, ()) if stop.is_client()] for robot in range(robots)]

    settings = pyvrp.SolveParams(pyvrp.IteratedLocalSearchParams(callbacks=Recorder()))
    pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed, collect_stats=False, params=settings)
    return [(when, plan_of(solution)) for when, solution in history if solution.is_feasible()]


def run_ortools(routing: Routing, seconds: float) -> History:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    robots = len(routing.budgets)
    starts, ends = list(range(robots)), list(range(robots, 2 * robots))
    places = pywrapcp.RoutingIndexManager(len(routing.cost), robots, starts, ends)
    model = pywrapcp.RoutingModel(places)
    cost = model.RegisterTransitMatrix(routing.cost.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(cost)
    model.AddDimensionWithVehicleCapacity(cost, 0, routing.budgets, True, "budget")
    for place, prize in enumerate(routing.prizes(ORTOOLS_PRIZE_SCALE), routing.depots):
        model.AddDisjunction([places.NodeToIndex(place)], prize)

    def clients_of(robot: int) -> list[int]:
        clients, index = [], model.Start(robot)
        while not model.IsEnd(index := model.NextVar(index).Value()):
            clients.append(places.IndexToNode(index) - routing.depots)
        return clients

    history: History = []
    first_plan = greedy(routing)  # OR-Tools' own first plans take little notice of the prizes.
    started = time.monotonic()
    model.AddAtSolutionCallback(lambda: history.append((time.monotonic() - started, list(map(clients_of, starts)))))
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromMilliseconds(round(1000 * seconds))
    model.CloseModelWithParameters(settings)
    first = [[places.NodeToIndex(routing.depots + client) for client in clients] for clients in first_plan]
    model.SolveFromAssignmentWithParameters(model.ReadAssignmentFromRoutes(first, True), settings)
    return history


def value_by(routing: Routing, history: History, seconds: float) -> float:
    """The reward of the plan with the most prizes that was found in time."""
    plans = [plan for when, plan in history if when <= seconds]
    best = max(plans, key=lambda plan: sum(routing.reward[clients].sum() for clients in plan), default=None)
    return 0.0 if best is None else routing.value(best)


PEERS: dict[str, Callable[[Routing, float, int], list[History]]] = {
    "pyvrp": lambda routing, seconds, seed: [run_pyvrp(routing, scale, seconds, seed) for scale in PYVRP_PRIZE_SCALES],
    "ortools": lambda routing, seconds, _seed: [run_ortools(routing, seconds)],
    "greedy": lambda routing, _seconds, _seed: [[(0.0, greedy(routing))]],
}
