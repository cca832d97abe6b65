"""A simulated search that keeps to the clock, and takes an operator's commands."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import NoReturn

from fractal_search_planner.execution.commands import Given
from fractal_search_planner.execution.desk import Answer, Desk
from fractal_search_planner.execution.start_gate import StartGate
from fractal_search_planner.sim.followers import STEP_SECONDS
from fractal_search_planner.sim.hunt import Hunt
from fractal_search_planner.sim.simulation import Simulation


class LiveSearch:
    """The team awaits its start. With a planner on every robot, the operator speaks to the first."""

    def __init__(self, simulation: Simulation, hunt: Hunt | None, speed_up: float) -> None:
        self._simulation, self._step = simulation, (hunt or simulation).step
        self._seconds_per_step = STEP_SECONDS / speed_up
        self._commands: SimpleQueue[tuple[Given, Future[Answer]]] = SimpleQueue()
        for planner in simulation.planners.values():
            planner.control.gate = StartGate(autostart=False)
            settings = replace(planner.settings, lift_driver=simulation.mission.settings.lift_driver)
            planner.configure(planner.robots, settings, planner.policy, planner.effort)

    def ask(self, command: Given) -> Future[Answer]:
        """From any thread."""
        self._commands.put((command, answer := Future[Answer]()))
        return answer

    def run(self, desk: Desk, starts_by_itself: Callable[[], bool]) -> NoReturn:
        planner, due = self._simulation.coordinator, time.monotonic()
        self._simulation.worker = worker = ThreadPoolExecutor(1, "planning")
        try:
            while True:
                with suppress(Empty):
                    command, answer = self._commands.get(timeout=max(due - time.monotonic(), 0.0))
                    desk.ask(command).add_done_callback(partial(_pass_on, answer))
                if time.monotonic() >= due:
                    due = max(due + self._seconds_per_step, time.monotonic() - 1.0)
                    self._step()
                if planner.replanner.plan and planner.control.gate.awaits_start and starts_by_itself():
                    planner.control.start()
                desk.refresh()
        finally:
            for each in self._simulation.planners.values():
                each.replanner.void_job(even_if_joint=True)
            worker.shutdown(cancel_futures=True)


def _pass_on(answer: Future[Answer], done: Future[Answer]) -> None:
    if error := done.exception():
        answer.set_exception(error)
    else:
        answer.set_result(done.result())
