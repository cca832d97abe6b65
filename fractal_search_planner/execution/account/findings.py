"""From a search as it stands to the account of it. Only the first step must be taken on the planner's thread."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.account.deeds import deed_rows, sighting_rows
from fractal_search_planner.execution.account.gaps import NEGLIGIBLE, Gaps
from fractal_search_planner.execution.account.pictures import coverage_pictures, map_pictures
from fractal_search_planner.execution.account.places import Places
from fractal_search_planner.execution.account.robots import everyone, robots_now
from fractal_search_planner.execution.account.rows import REPORT_FORMAT, Account, RoomRow, Shape, TrackRow
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.figures import Coverage, coverage_for_later
from fractal_search_planner.execution.record.events import Looked
from fractal_search_planner.execution.record.logbook import Row
from fractal_search_planner.execution.status import seconds_searched, team_activity
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Mask
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.rooms import Room

Tracks = Mapping[str, Sequence[Sequence[Row]]]  # each robot's, in pieces
WHOLLY = 0.995


class Findings(NamedTuple):
    """The `outline` is the account without what takes long to work out."""

    outline: Account
    floor: Floor
    sensed: Floor
    walls: Mask
    rooms: Sequence[Room]
    checked: frozenset[str]
    coverage: Callable[[], Coverage]
    bodies: Sequence[Disc]
    tracks: Tracks
    looks: Mapping[str, Sequence[Row]]

    @classmethod
    def of(cls, coordinator: Coordinator) -> "Findings | None":
        """None until there is a map."""
        world, ledger, belief = coordinator.world, coordinator.ledger, coordinator.belief
        if belief is None or world.floor is None or world.walls is None:
            return None
        pages, robots = ledger.logbook.pages(coordinator.clock()), robots_now(coordinator)
        states = [
            (each.name, ": ".join(filter(None, (each.state, each.reason * each.needs_attention)))) for each in robots
        ]
        seconds = seconds_searched(coordinator, activity := team_activity(coordinator))
        outline = Account(
            REPORT_FORMAT,
            belief.searched,
            tuple(TrackRow(name, state, 0.0, ()) for name, state in states),
            state=activity.words(coordinator),
            seconds=seconds,
            began=pages.began,
            notes=tuple(_notes(coordinator)),
            sightings=sighting_rows(coordinator),
            deeds=deed_rows(coordinator),
            curve=(*pages.curve, (seconds, round(belief.searched, 4))) if pages.began else (),
            shapes=shapes_in_force(coordinator),
        )
        ground = world.floor, ledger.floor, world.walls.values, world.weighting.rooms, ledger.edits.checked
        bodies = [body for each in everyone(coordinator) for body in each.core()]
        return cls(
            outline,
            *ground,
            coverage_for_later(coordinator, belief),
            bodies,
            dict(pages.tracks),
            looks_taken(coordinator),
        )

    def account(self) -> Account:
        coverage, places = self.coverage(), Places(self.floor.building)
        gaps, rooms = Gaps(self.floor, self.sensed, coverage, self.bodies), []
        for room, row in zip(self.rooms, room_rows(self.rooms, coverage, self.checked), strict=True):
            why = "" if row.pod > WHOLLY and row.left < NEGLIGIBLE else gaps.chief_in(room)
            why = why if row.poa else "outside the search area, or thought to hold no target"
            rooms.append(row._replace(why=why, rings=places.rings(room.area)[1]))
        return self.outline._replace(
            robots=tuple(with_track(each, places, self.tracks, self.looks) for each in self.outline.robots),
            rooms=tuple(rooms),
            gaps=gaps.in_all(),
            maps=map_pictures(self.floor, self.walls),
            coverage=coverage_pictures(self.floor, coverage),
        )


def room_rows(rooms: Sequence[Room], coverage: Coverage, checked: frozenset[str]) -> Iterator[RoomRow]:
    for room, poa, pod in map(coverage.in_room, rooms):
        figures = (round(each, 5) for each in (poa, pod, coverage.sum_in(room, coverage.left)))
        yield RoomRow(room.name, room.floor, next(figures), next(figures), next(figures), room.full_name in checked)


def with_track(robot: TrackRow, places: Places, tracks: Tracks, looks: Mapping[str, Sequence[Row]]) -> TrackRow:
    track = tuple(piece for rows in tracks.get(robot.name, ()) for piece in places.pieces(rows))
    metres = sum(float(np.hypot(*np.diff(each.rows, axis=0)[:, 1:].T).sum()) for each in track)
    return robot._replace(metres=round(metres, 1), track=track, looks=tuple(places.pieces(looks.get(robot.name, ()))))


def looks_taken(coordinator: Coordinator) -> dict[str, list[Row]]:
    """At stops. A robot that senses while driving has its track for that."""
    record, logbook, looks = coordinator.ledger.record, coordinator.ledger.logbook, defaultdict(list)
    for author, _, fact in record:
        if isinstance(fact, Looked) and fact.is_sound and fact.sensor[3]:
            looks[fact.robot].append((logbook.seconds_at(record.time_of(author, fact.at)), *fact.pose[:2]))
    return looks


def shapes_in_force(coordinator: Coordinator) -> tuple[Shape, ...]:
    areas = ("area", coordinator.world.weighting.area_in_force), ("keep_out", coordinator.ledger.edits.zones)
    return Places(coordinator.world.building).shapes(areas)


def _notes(coordinator: Coordinator) -> Iterator[str]:
    weighting = coordinator.world.weighting
    if weighting.area_in_force:
        yield "The figures are for the search area alone, and say nothing of what lies outside it."
    if weighting.witnessed or weighting.last_seen:
        yield "The figures are for where the target can have walked since it was last seen, and for nowhere else."
    if coordinator.settings.walk:
        yield "The target may walk, so it can be in a place that has been searched."
    if coordinator.world.unmapped:
        yield "The building was mapped during the search, so its size is a guess."
    if coordinator.ledger.edits.checked:
        yield "A room that a person has checked counts as wholly searched."
    if silent := [each.name for each in coordinator.roster if not each.is_in_contact(coordinator.clock())]:
        yield f"The latest looks of {', '.join(silent)} are missing, since there is no contact."
