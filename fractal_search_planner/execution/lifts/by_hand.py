"""Asking a person to work the lifts. There is one question at a time, so that a plain "done" can only mean that one."""

import math
from typing import NamedTuple

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.execution.lifts.driver import LiftDriver
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.record.events import LiftHeld
from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.robots.riding import Riding
from fractal_search_planner.execution.robots.team import Team

SECONDS_TO_READ = 1.5  # Any sooner, an answer is a second click, or the same call to another robot's planner.


class Question(NamedTuple):
    """They are asked in this order."""

    ticket: int
    robot: str
    life: int
    lift: str
    floor: str
    is_inside: bool

    def __str__(self) -> str:
        if self.is_inside:
            return f"take {self.robot} to {self.floor} in the lift {self.lift}, and hold the doors until it is out"
        return f"bring the lift {self.lift} to {self.floor}, and hold the doors until {self.robot} is in"


class ByHand(LiftDriver):
    """Teammates with planners of their own take tickets in the same queue, and every planner shows its head."""

    def __init__(self, team: Team, roster: Roster, ledger: Ledger) -> None:
        self.question: Question | None = None
        self._team, self._roster, self._ledger = team, roster, ledger
        self._asked_at = -math.inf
        self._was_replaced = False  # since the last answer, while a person may have been at work on another

    def update(self, now: float) -> None:
        needs = [(each.name, self._ledger.record.author[1], each.riding) for each in self._team if each.riding]
        heard = (each.status for each in self._roster.in_contact(now) if each.status)
        needs += [(each.name, each.life, each.riding) for each in heard if each.riding]
        answers = self._answers() if needs or self.question else set()
        held = {each.lift for *who, each in needs if each.holds_lift or (*who, each.ticket) in answers}
        last = max([*(each.ticket for *_, each in needs), *(ticket for *_, ticket in answers)], default=0)
        questions = []
        for name, life, riding in (each for each in needs if (*each[:2], each[2].ticket) not in answers):
            may_ask = not (riding.has_given_up or (riding.lift in held and not riding.holds_lift))
            if name in self._team.members and may_ask != bool(riding.ticket):
                last += may_ask
                self._team.members[name].change(riding=(riding := riding._replace(ticket=last * may_ask)))
            if may_ask and riding.ticket:
                questions.append(
                    Question(riding.ticket, name, life, riding.lift, riding.floor, riding.phase != "called")
                )
        self._show(min(questions, default=None), answers, now)

    def answer(self, now: float, robot: str = "", ticket: int | None = None) -> str:
        """What was asked has been done. Returns it in words. Its `robot` and `ticket` rule out a mistake."""
        if (question := self.question) is None:
            raise InputError("no robot waits for a lift")
        if robot not in ("", question.robot):
            raise InputError(f"the request is not for {quoted(robot)}, but to {question}")
        is_unread = not robot and (self._was_replaced or now < self._asked_at + SECONDS_TO_READ)
        if is_unread or ticket not in (None, question.ticket):
            self._was_replaced = False
            raise InputError(f"there is a new request: {question}; answer again when that is done")
        self._ledger.write_deed(
            LiftHeld("lift", question.robot, question.life, question.ticket, question.lift, question.floor)
        )
        self.update(now)
        return str(question)

    def is_there(self, robot: str, riding: Riding, now: float) -> bool:
        return (robot, self._ledger.record.author[1], riding.ticket) in self._answers()

    def waited(self, riding: Riding, now: float) -> float:
        is_asked = self.question is not None and self.question.ticket == riding.ticket
        return now - max(riding.since, self._asked_at) if is_asked else 0.0

    def _answers(self) -> set[tuple[str, int, int]]:
        return {fact[1:4] for *_, fact in self._ledger.record.lasting if isinstance(fact, LiftHeld)}

    def _show(self, question: Question | None, answers: set[tuple[str, int, int]], now: float) -> None:
        if (before := self.question) and (question is None or question[1:] != before[1:]):
            was_read = now >= self._asked_at + SECONDS_TO_READ
            is_answered = (before.robot, before.life, before.ticket) in answers
            self._was_replaced = not is_answered and (was_read or self._was_replaced)
        if question and (before is None or question[1:] != before[1:]):
            self._asked_at = now
        self.question = question
