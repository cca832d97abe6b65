"""A live search's building, whose floors' maps may come one by one, and the rooms and area that lie in it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.start_gate import KEEP_OUT, PROBABILITY
from fractal_search_planner.maps.area import Area
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.last_seen import LastSeen, as_last_seen
from fractal_search_planner.maps.rooms import Room, rooms_of_one_map
from fractal_search_planner.mission.levels import Levels, with_rooms
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.mission.site import Site, area_in, placed_in

LAYERS = {"map": "grid", PROBABILITY: "prior", KEEP_OUT: "keep_out"}  # each floor's topics, and its fields for them


class Premises:
    """Without `levels` there is one map, which the coordinator is given by others."""

    def __init__(self, coordinator: Coordinator, levels: Levels | None) -> None:
        self.levels, self._coordinator = levels, coordinator
        self._site: Site | None = None
        self._made_from: object = None
        self._given: Site | None = None  # to the coordinator
        coordinator.world.floor_names = tuple(each.name for each in levels.floors) if levels else ()

    @property
    def building(self) -> Building | None:
        return self._coordinator.world.building

    @property
    def _layout(self) -> Building | None:
        """It must stay as it is. Only a lone floor's map may grow, since that moves nothing."""
        return self.building if self.building and self.building.storeys[1:] else None

    @property
    def unmapped(self) -> list[str]:
        return [each.name for each in self.levels.floors if each.grid is None] if self.levels else []

    def take(self, floor: str, layer: str, grid: Grid, free_threshold: float) -> None:
        """One of a floor's `LAYERS`. It counts from the next `lay_out`."""
        assert self.levels
        given: dict[str, Any] = {LAYERS[layer]: grid}
        given |= {"map_file": None} if layer == "map" else {}
        floors = tuple(replace(each, **given) if each.name == floor else each for each in self.levels.floors)
        levels = self.levels._replace(floors=floors)
        if all(each.grid for each in floors):
            with concerning("with it, the building cannot be searched"):
                site = Site(levels, free_threshold, self._layout)
                site.grid(), site.keep_out(), site.prior()
        self.levels = levels

    def lay_out(
        self, robots: Sequence[Robot], rooms: Any, last_seen: Any, area: Any, free_threshold: float
    ) -> tuple[list[Robot], tuple[Room, ...], LastSeen | None, Area]:
        """Those in the coordinates that the search uses. Until every floor has its map, nothing has a place."""
        if self.levels is None:
            named = rooms_of_one_map(rooms)
            return (
                [placed_in(None, each) for each in robots],
                named,
                as_last_seen(last_seen),
                area_in(None, area, named),
            )
        if self.unmapped:
            names = self._coordinator.world.floor_names
            for name in {name for each in robots for name in (each.floor, each.home_floor)} - {"", *names}:
                raise InputError(f"there is no floor {quoted(name)}; the floors are {', '.join(names)}")
            return [replace(each, start=None, home=None) for each in robots], (), None, ()
        if self._site is None or self._made_from != (self.levels, rooms, free_threshold):
            site = Site(with_rooms(self.levels, rooms), free_threshold, self._layout)
            site.check(with_lifts=self._given is None)  # A later map may well show a lift's door shut.
            self._site, self._made_from = site, (self.levels, rooms, free_threshold)
        building, named = self._site.building, self._site.rooms
        placed = [placed_in(building, each) for each in robots]
        return placed, named, as_last_seen(last_seen, building), area_in(building, area, named)

    def hand_over(self) -> None:
        """Give the coordinator what the last `lay_out` made."""
        coordinator, site, levels = self._coordinator, self._site, self.levels
        if site is None or levels is None or site is self._given:
            return
        grid, keep_out, prior = site.grid(), site.keep_out(), site.prior(not coordinator.settings.explore)
        coordinator.world.set_building(site.building)
        if keep_out:
            coordinator.set_keep_out(keep_out)
        coordinator.set_map(grid)
        if not coordinator.settings.explore or levels.floors[0].prior or levels.floors[0].rooms:
            coordinator.set_probability(prior)
        self._given = site
        for layer in (PROBABILITY, KEEP_OUT):
            if all(getattr(each, LAYERS[layer]) is not None for each in levels.floors):
                coordinator.control.note_input(layer, is_in_force=True)
