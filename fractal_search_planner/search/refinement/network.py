"""A problem in the one form that the kernels search, whatever its cost model.

Costs and rewards become whole numbers. Sums are then exact, so nothing drifts over millions of changes and a
distance is the same whichever thread found it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.search.problem import Floats, Problem, tails_of

Vertices = NDArray[np.int32]  # where one robot searches, in order

BUDGET_BITS = 46  # the largest budget is scaled to at most this many bits
REWARD_BITS = 50  # and the sum of the rewards to this many
MAX_BUDGET_RATIO = 64


@dataclass(frozen=True, eq=False)
class Network:
    """Edges in compressed rows, and the team. A free start or end is the extra vertex numbered `size`.

    A route pays `service` at each of its stops. Where every visit pays, half of a vertex's cost is put on each edge
    that touches it instead, which keeps an undirected graph symmetric. That leaves half the cost of a walk's first
    and last vertices: it comes off the budget for a fixed end, and is the `toll` to or from a free one.
    """

    first_edge: NDArray[np.int32]
    target: NDArray[np.int32]
    length: NDArray[np.int64]
    symmetric: bool
    reward: Floats
    reward_shift: int  # rewards are scaled by two to this power
    service: NDArray[np.int64]
    toll: NDArray[np.int64]
    start: NDArray[np.int32]
    end: NDArray[np.int32]
    budget: NDArray[np.int64]
    positions: Floats | None  # in the plane, where a distance is `scale` times the straight line
    scale: float

    @property
    def size(self) -> int:
        return len(self.reward)

    def stops_of(self, plan: Sequence[Sequence[int]]) -> list[Vertices]:
        """Without the vertices that there are not. Robots that the plan lacks get no stops."""
        padded = [np.array(own, np.int32) for own in [*plan, *[()] * len(self.budget)][: len(self.budget)]]
        return [own[(own >= 0) & (own < self.size)] for own in padded]


def network_of(problem: Problem) -> Network:
    size, edges, cost = problem.size, problem.edges, problem.cost[:, 0]
    ample = (size + 1) * (float(edges.data.sum()) + float(cost.sum()))  # no useful walk costs more
    budget = np.array([min(robot.budget, ample) for robot in problem.robots], float)
    shift = BUDGET_BITS - math.frexp(budget.max())[1] if budget.max() > 0 else 1000
    # Rounding costs down keeps a walk that costs exactly its budget affordable. Beside a vast budget, though, the
    # unit is coarse enough for a small one to be overspent.
    lenient = budget.max() <= MAX_BUDGET_RATIO * max(budget.min(), 100)

    def scaled(costs: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(np.ldexp(costs.astype(float), shift), 2.0 ** (BUDGET_BITS + 2))

    def whole(costs: Floats) -> NDArray[np.int64]:
        return (scaled(costs) if lenient else np.ceil(scaled(costs))).astype(np.int64)

    nothing = np.zeros(size)
    toll = whole(np.append(nothing if problem.pass_through else cost / 2, 0.0))
    source, target = tails_of(edges).astype(np.int64), edges.indices.astype(np.int32)
    length = whole(edges.data) + toll[source] + toll[target]
    start = np.array([size if robot.start is None else robot.start for robot in problem.robots], np.int32)
    end = np.array([size if robot.end is None else robot.end for robot in problem.robots], np.int32)
    reward = np.maximum(problem.reward[:, 0], 0.0)
    reward_shift = REWARD_BITS - math.frexp(reward.sum())[1]
    return Network(
        first_edge=edges.indptr.astype(np.int32),
        target=target,
        length=length,
        symmetric=_is_symmetric(source, target, length, size),
        reward=np.ceil(np.ldexp(reward, reward_shift)),
        reward_shift=reward_shift,
        service=whole(cost if problem.pass_through else nothing),
        toll=toll,
        start=start,
        end=end,
        budget=scaled(budget).astype(np.int64) + int(lenient) - toll[start] - toll[end],
        positions=problem.positions,
        scale=math.ldexp(1, min(shift, 1000)),
    )


def _is_symmetric(source: NDArray[np.int64], target: NDArray[np.int32], length: NDArray[np.int64], size: int) -> bool:
    forward, backward = source * size + target, target.astype(np.int64) * size + source
    there, back = np.argsort(forward, kind="stable"), np.argsort(backward, kind="stable")
    return np.array_equal(forward[there], backward[back]) and np.array_equal(length[there], length[back])
