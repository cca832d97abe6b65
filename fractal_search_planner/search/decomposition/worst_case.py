"""The worst-case meta-problem (section IV-A), solved from the smallest parts up. Its reward is the lower bound."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.search.decomposition.hierarchy import Part
from fractal_search_planner.search.decomposition.meta_problem import Menu, MetaProblem, Offer, Piece
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.pace import Pace
from fractal_search_planner.search.problem import Mask, Searcher
from fractal_search_planner.search.travel import Travel

# Automatic allocations, as shares of what the part costs when a robot may spend its whole budget there. A part
# that would take most of a budget gets finer steps, since the robot must first get there. In a hurry, every
# second share is left out.
SHARES = (0.75, 0.5, 0.25)
SHARES_OF_LARGE_PART = (0.88, 0.75, 0.6, 0.45, 0.3, 0.15)
LARGE_PART = 0.6

# Rounds of improvement for each solve, and the steps of work for each vertex that may be spent on them.
PART_ROUNDS, PART_WORK = 30, 400
TOP_ROUNDS, TOP_WORK = 1500, 2000


@dataclass(frozen=True, eq=False)
class WorstCase:
    """`useful` says which vertices to consider at which occupancy."""

    travel: Travel
    useful: Mask
    choices: Decomposition
    seed: int
    pace: Pace

    def solve(self, tree: Part) -> Offer:
        """The team's plan, with a piece for each robot."""
        robots = self.travel.problem.robots
        problem = self._meta_problem(tree, 0, robots)
        if problem is None:
            return Offer(0.0, [Piece([], 0.0)] * len(robots))
        return problem.solve(robots, TOP_ROUNDS, self.pace.affordable(TOP_WORK * max(len(tree.vertices), 2000)))

    def _meta_problem(self, part: Part, tier: int, robots: Sequence[Searcher]) -> MetaProblem | None:
        if part.children:
            menu = Menu.of_parts([self.offers(child, tier, _residents(child, robots)) for child in part.children])
        else:
            menu = Menu.of_vertices(self.travel, part.vertices, self.useful)
            self.pace.done_with(int(self.useful[part.vertices].any(axis=1).sum()))
        return MetaProblem(self.travel, part.vertices, menu, robots, self.seed) if len(menu.site) else None

    def offers(self, part: Part, tier: int, residents: Sequence[Searcher]) -> list[Offer]:
        """Search the subgraph at several occupancies and allocations (equations 5 and 6)."""
        problem = self._meta_problem(part, tier + 1, residents)
        if problem is None:
            return []
        budget = max(robot.budget for robot in self.travel.problem.robots)
        work = self.pace.affordable(PART_WORK * len(part.vertices))
        jointly = int(np.nonzero(self.useful[part.vertices])[1].max()) + 1
        offers: list[Offer] = []
        for occupancy in self._occupancies(jointly):
            found = self._at_each_allocation(problem, [Searcher(budget)] * occupancy, tier, work)
            offers += found
            swept = not found or max(offer.cost for offer in found) < LARGE_PART * budget
            if swept and occupancy >= jointly and self.choices.occupancy is None:
                break
        if residents:  # The paper's treatment of fixed starts.
            offers += self._at_each_allocation(problem, residents[: self.choices.occupancy], tier, work)
        return _distinct(offers)

    def _at_each_allocation(self, problem: MetaProblem, crew: Sequence[Searcher], tier: int, work: int) -> list[Offer]:
        def within(allocation: float) -> list[Offer]:
            capped = [Searcher(min(robot.budget, allocation), robot.start, robot.end) for robot in crew]
            plan = problem.solve(capped, PART_ROUNDS, work)
            pieces = [piece for piece in plan.pieces if piece.stops]
            return [Offer(plan.reward, pieces)] if pieces else []

        if tier < len(self.choices.allocations):
            return [offer for allocation in self.choices.allocations[tier] for offer in within(allocation)]
        budget = max(robot.budget for robot in crew)
        offers = within(budget)
        if offers:
            cost = offers[0].cost + float(self.travel.toll[offers[0].pieces[0].stops[0]])
            shares = SHARES if cost < LARGE_PART * budget else SHARES_OF_LARGE_PART
            for share in shares if work else shares[1::2]:
                offers += within(share * cost)
        return offers

    def _occupancies(self, jointly: int) -> Iterator[int]:
        """1, 2, 3, 4, 6, 9 and so on up to the most allowed, with every occupancy that single vertices reward."""
        team = len(self.travel.problem.robots)
        most, occupancy = min(self.choices.occupancy or team, team), 1
        while occupancy < most:
            yield occupancy
            occupancy += 1 if occupancy < jointly else max(1, occupancy // 2)
        yield most


def _residents(part: Part, robots: Sequence[Searcher]) -> list[Searcher]:
    """The robots that start in the part. An end outside it is left for a higher tier to reach."""

    def holds(vertex: int | None) -> bool:
        return vertex is not None and part.vertices.take(part.vertices.searchsorted(vertex), mode="clip") == vertex

    return [robot if holds(robot.end) else replace(robot, end=None) for robot in robots if holds(robot.start)]


def _distinct(offers: Sequence[Offer]) -> list[Offer]:
    def outline(offer: Offer) -> object:
        return offer.reward, *((piece.stops[0], piece.stops[-1], piece.cost) for piece in offer.pieces)

    return list({outline(offer): offer for offer in offers}.values())
