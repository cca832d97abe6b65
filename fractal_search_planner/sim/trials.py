"""Many hunts for one mission. All are the same search until their first report, so each branches off there."""

import logging
import multiprocessing
import signal
from collections.abc import Callable, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from statistics import mean
from typing import Any

from fractal_search_planner.mission.coverage import horizon_of
from fractal_search_planner.sim.detectors import Detectors
from fractal_search_planner.sim.hunt import Eyes, Hunt, Outcome, Report
from fractal_search_planner.sim.simulation import Simulation

MOST_TRIALS = 100_000


class Trials:
    """Stepping it drives the `simulation` as if nothing were hidden. Each branch is a forked process."""

    def __init__(
        self, simulation: Simulation, count: int, seed: int, hunt: Callable[[Eyes, Detectors], Hunt] = Hunt
    ) -> None:
        self.outcomes: list[Outcome] = []
        self._eyes, self._hunt = Eyes(simulation), hunt
        self._unreported = [Detectors(simulation.mission, seed * MOST_TRIALS + each) for each in range(count)]
        self._branches: dict[Any, BaseProcess] = {}  # by the connection on which each answers

    def step(self) -> None:
        self._eyes.step()
        reports = {each: self._eyes.reports_of(each) for each in self._unreported}
        self._unreported = [each for each in self._unreported if not reports[each]]
        for detectors in filter(reports.get, reports):
            self._collect(leaving=self._eyes.simulation.coordinator.effort.workers - 1)
            answers, end = multiprocessing.Pipe(duplex=False)
            arguments = detectors, reports[detectors], end
            self._branches[answers] = multiprocessing.get_context("fork").Process(
                target=self._run, args=arguments, daemon=True
            )
            self._branches[answers].start()
            end.close()

    def finish(self) -> list[Outcome]:
        self._collect(leaving=0)
        nothing = Outcome(False, False, horizon_of(self._eyes.simulation.mission.robots))
        return self.outcomes + [nothing] * len(self._unreported)

    def _collect(self, leaving: int) -> None:
        while len(self._branches) > leaving:
            answers: Any = wait(list(self._branches))[0]
            self.outcomes.append(answers.recv())
            answers.close()
            self._branches.pop(answers).join()

    def _run(self, detectors: Detectors, reports: Sequence[Report], answers: Connection) -> None:
        logging.disable()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Its parent ends it.
        for planner in self._eyes.simulation.planners.values():
            planner.effort = replace(planner.effort, threads=1)
        hunt = self._hunt(self._eyes, detectors)
        hunt.deliver(reports)
        while not hunt.is_over:
            hunt.step()
        answers.send(hunt.outcome)


def figures_of(outcomes: Sequence[Outcome]) -> dict[str, float]:
    return {
        "count": len(outcomes),
        "found": mean(float(each.is_found) for each in outcomes),
        "found_wrongly": mean(float(each.is_found_wrongly) for each in outcomes),
        "mean_time": mean(each.seconds for each in outcomes),
    }
