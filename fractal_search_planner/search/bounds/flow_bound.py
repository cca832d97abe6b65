"""Tightening the linear program by cuts, for as long as time allows. Every value on the way is a proven bound.

A first-order method is used in place of scipy's HiGHS, which cannot go on from its last solution after cuts are
added, cannot be cancelled, and proves nothing if it is stopped early.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix, vstack

from fractal_search_planner.search.bounds.cuts import CutFinder
from fractal_search_planner.search.bounds.flow_program import FlowProgram
from fractal_search_planner.search.bounds.primal_dual import Descent
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.problem import Floats

FIRST_STEPS, MOST_STEPS = 40, 600  # Between two rounds of cuts.
STEP_GROWTH = 1.04
WORK_PER_YIELD = 2_000_000  # Matrix entries visited: a few milliseconds.
IDLE_ROUNDS = 3  # A cut that has had no price for this many rounds is dropped.
PATIENCE, PROGRESS = 25, 2e-4  # The bound is final once so many rounds have lowered it by less than this share.


def flow_bounds(relaxed: Relaxation) -> Iterator[float]:
    """The least bound so far, every few milliseconds, until it stops falling."""
    if not relaxed.reward.any():
        yield 0.0
        return
    solver = _CuttingPlanes(FlowProgram(relaxed))
    history, steps = [math.inf], float(FIRST_STEPS)
    while len(history) <= PATIENCE or history[-1] < history[-PATIENCE] * (1 - PROGRESS) or steps < MOST_STEPS:
        descent = solver.descent()
        while descent.steps < steps:
            yield history[-1]
            descent.advance(min(math.ceil(steps - descent.steps), WORK_PER_YIELD // solver.rows.nnz + 1))
        history.append(min(history[-1], relaxed.proven(solver.accept(descent))))
        yield history[-1]
        solver.renew_cuts()
        steps = min(steps * STEP_GROWTH, MOST_STEPS)


class _CuttingPlanes:
    def __init__(self, program: FlowProgram) -> None:
        self._program = program
        self._finder = CutFinder(program.tail, program.head, program.size)
        self.rows, self._right = program.rows, program.right
        self._primal, self._dual = np.zeros(len(program.gain)), np.zeros(len(program.right))
        self._idle = np.zeros(len(program.right), int)
        self._dual_weight = 1.0

    def descent(self) -> Descent:
        program = self._program
        point = self._primal, self._dual
        return Descent(self.rows, self._right, program.size, program.gain, program.upper, *point, self._dual_weight)

    def accept(self, descent: Descent) -> float:
        """Move to where the descent got, and return the bound that holds there."""
        primal_move, dual_move = _length(descent.primal - self._primal), _length(descent.dual - self._dual)
        if min(primal_move, dual_move) > 1e-9:  # Both sides converge fastest when they have equally far to go.
            self._dual_weight = min(max(self._dual_weight**0.8 * (dual_move / primal_move) ** 0.2, 1e-3), 1e3)
        self._primal, self._dual = descent.primal, descent.dual
        return self._program.bound_from(self.rows, self._right, self._dual)

    def renew_cuts(self) -> None:
        program, arcs = self._program, len(self._program.tail)
        room = 2 * program.rows.nnz
        first, columns = self._finder.violated(self._primal[:arcs], self._primal[arcs:], program.roots, room, 20 * room)
        cuts = csr_matrix((np.where(columns < arcs, 1.0, -1.0), columns, first), (len(first) - 1, len(self._primal)))
        self._idle = (self._idle + 1) * (self._dual == 0)
        self._idle[: len(program.right)] = 0
        kept = np.flatnonzero(self._idle < IDLE_ROUNDS)
        self.rows = vstack([self.rows[kept], cuts], format="csr")
        added = np.zeros(cuts.shape[0], int)
        self._right, self._dual, self._idle = (
            np.append(old[kept], added) for old in (self._right, self._dual, self._idle)
        )


def _length(vector: Floats) -> float:
    return math.sqrt(np.square(vector).sum())  # np.linalg.norm would wake the BLAS threads.
