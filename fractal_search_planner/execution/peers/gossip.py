"""What to say next, and what to make of a message. Each repeats what a neighbour still lacks, so any may be lost."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from fractal_search_planner.execution.peers.map_check import MapSample, is_same_place
from fractal_search_planner.execution.peers.messages import Message, MessageError, Offer, encode
from fractal_search_planner.execution.peers.roster import SECONDS_BETWEEN_MESSAGES, Roster
from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS, Teammate
from fractal_search_planner.execution.record.events import Author
from fractal_search_planner.execution.record.record import Record
from fractal_search_planner.execution.world.world import World

BYTES_PER_SECOND = 8000
STATUSES_RELAYED, ROWS_PER_MESSAGE, EVENTS_PER_MESSAGE = 2, 120, 30  # so that most messages fit in one packet
MESSAGES_PER_MAP_SAMPLE = 20
SECONDS_PER_NEW_SAMPLE = 30.0  # SLAM changes the map far more often than that matters.
CLOCKS_APART = 5.0  # Seconds. A busy computer reads a message a second or two late.


@dataclass
class _Neighbour:
    """A planner whose own messages reach us."""

    message: Message
    heard_at: float


class Gossip:
    def __init__(self, author: Author, roster: Roster, world: World, wall_clock: Callable[[], float]) -> None:
        self.tick = 0
        self._author, self._roster, self._world, self._wall_clock = author, roster, world, wall_clock
        self._neighbours: dict[Author, _Neighbour] = {}
        self._same_map: dict[Author, bool] = {}
        self._judged: dict[Author, tuple[int, int]] = {}  # the digests that were last compared
        self._sample: MapSample | None = None
        self._sampled: tuple[object, float] = None, -math.inf
        self._next_at = self._show_sample_until = -math.inf
        self._route_sent = self._turn = 0

    def is_due(self, now: float) -> bool:
        return now >= self._next_at - 1e-6 and self._world.floor is not None

    def compose(self, now: float, record: Record, by_sight: bool, is_started: bool) -> bytes:
        self._neighbours = {key: each for key, each in self._neighbours.items() if now - each.heard_at < 60}
        heard = [each.message for each in self._neighbours.values() if now - each.heard_at < CONTACT_SECONDS]
        sample, self.tick = self._map_sample(now), self.tick + 1
        shows_sample = now < self._show_sample_until or self.tick % MESSAGES_PER_MAP_SAMPLE == 1
        room = [ROWS_PER_MESSAGE]
        offers = tuple(
            (round(until - now, 2), each) for until, each in self._open_offers(now) if _fits(each.rows, room)
        )
        routes = tuple(each.record for each in self._wanted(heard) if each.record and _fits(each.record.rows, room))
        told = {each.name for each in routes}
        speakers = dict.fromkeys([self._roster.me, *self._in_turn(), *(self._roster.teammates.get(n) for n in told)])
        has = [{each[:2]: each.end for each in message.has} for message in heard if message.search == record.search]
        least = {span[:2]: min(each.get(span[:2], 0) for each in has) for span in record.spans()} if has else None
        data = encode(
            Message(
                *self._author,
                self.tick,
                record.search,
                round(self._wall_clock(), 1),
                by_sight,
                sample.digest,
                sample.points if shows_sample else None,
                record.spans(),
                tuple(each.name for each in self._roster if each.status and not each.is_route_current),
                tuple((round(now - each.spoke_at, 1), each.status) for each in speakers if each and each.status),
                routes,
                offers,
                () if least is None else record.beyond(least, now, EVENTS_PER_MESSAGE),
                is_started,
            )
        )
        pause = max(SECONDS_BETWEEN_MESSAGES, len(data) / BYTES_PER_SECOND)
        self._next_at = max(self._next_at, now - SECONDS_BETWEEN_MESSAGES / 2) + pause
        self._roster.link.note_sent(len(data), now)
        return data

    def accepts(self, message: Message, now: float, by_sight: bool) -> bool:
        """Whether it is another planner's and can be relied on. Raises `MessageError` to say why not."""
        sender, who = (message.name, message.life), message.name or "an operator"
        if sender == self._author or self._world.floor is None:
            return False
        if message.name and message.name not in self._roster.teammates:
            if message.name == self._author[0]:
                raise MessageError("twin", f"another planner also speaks for {who}; end one of them")
            raise MessageError("stranger", f"{who} is not in the robots parameter; add it on every robot")
        if message.name and self._author[0] and message.by_sight != by_sight:
            raise MessageError("rule", f"{who} has another keep_apart_by_sight; give every robot the same")
        if not self._has_same_map(message, now):
            return False
        if abs(apart := message.clock - self._wall_clock()) > CLOCKS_APART:
            self._roster.link.warn(
                "clock", f"the clock of {who} is {apart:+.0f} s off ours, which does no harm here", now
            )
        before = self._neighbours.get(sender)
        gap = message.tick - before.message.tick if before else 1
        self._roster.link.note_received(
            gap, is_after_silence=before is not None and now - before.heard_at > CONTACT_SECONDS
        )
        if gap > 0:
            self._neighbours[sender] = _Neighbour(message, now)
        return True

    def has_accepted(self, sender: Author) -> bool:
        return sender in self._neighbours

    def _has_same_map(self, message: Message, now: float) -> bool:
        sender, walls, floor = (message.name, message.life), self._world.walls, self._world.floor
        if message.map_digest == (own := self._map_sample(now).digest):
            self._same_map[sender] = True
            return True
        if (
            message.map_sample is not None
            and walls
            and floor
            and self._judged.get(sender) != (digests := (message.map_digest, own))
        ):
            self._same_map[sender] = is_same_place(message.map_sample, walls, floor)
            self._judged[sender] = digests
        if sender not in self._same_map:  # It will not know ours either.
            self._show_sample_until = now + CONTACT_SECONDS
        elif not self._same_map[sender]:
            advice = "give every robot the same map, in the same frame"
            raise MessageError("map", f"{message.name or 'an operator'} has another map; {advice}")
        return self._same_map.get(sender, False)

    def _map_sample(self, now: float) -> MapSample:
        walls, floor = self._world.walls, self._world.floor
        if self._sample is None or (self._sampled[0] is not floor and now > self._sampled[1] + SECONDS_PER_NEW_SAMPLE):
            assert walls
            assert floor
            self._sample, self._sampled = MapSample.of(walls, floor), (floor, now)
        return self._sample

    def _in_turn(self) -> list[Teammate]:
        known = [each for each in self._roster if each.status]
        self._turn += STATUSES_RELAYED
        first = self._turn % (len(known) or 1)
        return list(islice(known[first:] + known[:first], STATUSES_RELAYED))

    def _open_offers(self, now: float) -> list[tuple[float, Offer]]:
        waiting = [
            (until, offer)
            for until, offer in self._roster.offers.values()
            if now < until and (to := self._roster.teammates.get(offer.name)) and to.status
            if to.status.last_offer != offer.plan
        ]
        first = self.tick % (len(waiting) or 1)
        return waiting[first:] + waiting[:first]

    def _wanted(self, heard: list[Message]) -> list[Teammate]:
        """Whose routes to send: our own if it is new, and those that neighbours lack."""
        me, lacking = self._roster.me, {name for message in heard for name in message.lacks_routes}
        others = [each for each in self._roster if each.name in lacking and each.is_route_current]
        first = self.tick % (len(others) or 1)
        own = []
        if me and me.record and (me.name in lacking or me.record.number != self._route_sent):
            own, self._route_sent = [me], me.record.number
        return own + others[first:] + others[:first]


def _fits(rows: tuple[object, ...], room: list[int]) -> bool:
    """The first path always does."""
    fits = len(rows) <= room[0] or room[0] == ROWS_PER_MESSAGE
    room[0] -= len(rows) * fits
    return fits
