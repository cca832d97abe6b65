"""Tightening the linear program by cuts, for as long as time allows. Every value on the way is a proven bound.

A first-order method is used in place of scipy's HiGHS, which cannot go on from its last solution after cuts are
added, cannot be cancelled, and proves nothing if it is stopped early.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix, vstack

from fractal_search_planner.search.bounds.cuts import CutFinder
from fractal_search_planner.search.bounds.flow_program import FlowNetwork, FlowProgram, widened
from fractal_search_planner.search.bounds.primal_dual import Descent
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.problem import Floats

FIRST_STEPS, MOST_STEPS = 40, 600  # Between two rounds of cuts.
STEP_GROWTH = 1.04
WORK_PER_YIELD = 2_000_000  # Matrix entries visited: a few milliseconds.
IDLE_ROUNDS = 3  # A cut that has had no price for this many rounds is dropped.
# A stage ends once so many rounds have lowered the bound by less than this share.
POOLED_STALL, FINAL_STALL = (5, 1e-2), (40, 1e-4)


def flow_bounds(relaxed: Relaxation) -> Iterator[float]:
    """The least bound so far, every few milliseconds, until it stops falling."""
    if not relaxed.reward.any():
        yield 0.0
        return
    solver = _CuttingPlanes(FlowProgram.over(FlowNetwork(relaxed)))
    yield from map(relaxed.proven, solver.tighten(*POOLED_STALL))
    solver.add_fuel()  # It is tighter but slower, so it comes once the cuts are mostly known.
    yield from map(relaxed.proven, solver.tighten(*FINAL_STALL))


class _CuttingPlanes:
    """The program with its cuts as last rows, and the latest primal and dual point."""

    def __init__(self, program: FlowProgram) -> None:
        network = program.network
        self._program, self._rows, self._right = program, program.rows, program.right
        self._finder = CutFinder(network.tail, network.head, network.size)
        self._primal, self._dual = np.zeros(len(program.gain)), np.zeros(len(program.right))
        self._idle = np.zeros(0, int)  # For each cut.
        self._dual_weight, self._steps, self._bound = 1.0, float(FIRST_STEPS), math.inf

    def tighten(self, patience: int, progress: float) -> Iterator[float]:
        history: list[float] = []
        while len(history) <= patience or self._bound < min(history[:-patience]) * (1 - progress):
            program, point = self._program, (self._primal, self._dual, self._dual_weight)
            descent = Descent(self._rows, self._right, program.network.size, program.gain, program.upper, *point)
            while descent.steps < self._steps:
                yield self._bound
                descent.advance(min(math.ceil(self._steps - descent.steps), WORK_PER_YIELD // self._rows.nnz + 1))
            self._move_to(descent.primal, descent.dual)
            history.append(program.bound_from(self._rows, self._right, self._dual))
            self._bound = min(self._bound, history[-1])
            yield self._bound
            self._renew_cuts()
            self._steps = min(self._steps * STEP_GROWTH, MOST_STEPS)

    def add_fuel(self) -> None:
        first_cut, self._program = len(self._program.right), self._program.with_fuel()
        columns = len(self._program.gain)
        self._rows = vstack([self._program.rows, widened(self._rows[first_cut:], columns)], format="csr")
        self._right = np.append(self._program.right, self._right[first_cut:])
        self._primal = np.pad(self._primal, (0, columns - len(self._primal)))
        self._dual = np.insert(self._dual, first_cut, np.zeros(len(self._right) - len(self._dual)))

    def _move_to(self, primal: Floats, dual: Floats) -> None:
        primal_move, dual_move = _length(primal - self._primal), _length(dual - self._dual)
        if min(primal_move, dual_move) > 1e-9:  # Both sides converge fastest when they have equally far to go.
            self._dual_weight = min(max(self._dual_weight**0.8 * (dual_move / primal_move) ** 0.2, 1e-3), 1e3)
        self._primal, self._dual = primal, dual

    def _renew_cuts(self) -> None:
        network, first_cut = self._program.network, len(self._program.right)
        arcs, room = len(network.tail), 2 * self._program.rows.nnz
        driven, searched = self._primal[:arcs], self._primal[arcs : arcs + network.size]
        first, columns = self._finder.violated(
            driven, searched, network.at_vertices(network.starts) > 0, room, 20 * room
        )
        cuts = csr_matrix((np.where(columns < arcs, 1.0, -1.0), columns, first), (len(first) - 1, len(self._primal)))
        idle = (self._idle + 1) * (self._dual[first_cut:] == 0)
        kept = np.append(np.arange(first_cut), first_cut + np.flatnonzero(idle < IDLE_ROUNDS))
        zeros = np.zeros(cuts.shape[0], int)
        self._rows = vstack([self._rows[kept], cuts], format="csr")
        self._right, self._dual = np.append(self._right[kept], zeros), np.append(self._dual[kept], zeros)
        self._idle = np.append(idle[idle < IDLE_ROUNDS], zeros)


def _length(vector: Floats) -> float:
    return math.sqrt(np.square(vector).sum())  # np.linalg.norm would wake the BLAS threads.
