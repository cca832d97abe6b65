"""What `fractal-search simulate` says of searches with hidden targets."""

from collections.abc import Iterator, Mapping

from fractal_search_planner.execution.record.sightings import Sightings
from fractal_search_planner.sim.hunt import Hunt


def describe_hunt(hunt: Hunt, sightings: Sightings) -> Iterator[str]:
    outcome, chances = hunt.outcome, sightings.chances(hunt.simulation.mission.settings.targets)
    describe = hunt.simulation.floor.describe
    places = ", ".join(describe(*target.position) for target in hunt.detectors.targets)
    yield f"Hidden at {places}: " + (f"found after {outcome.seconds:.1f} s" if outcome.is_found else "not found")
    for each in sightings.all:
        truth = "a target" if hunt.detectors.is_real(each.place) else "no target"
        looks = f"{len(each.tries)} look" + "s" * (len(each.tries) != 1)
        where = f"sighting {each.number} at {describe(*each.place)}"
        yield f"  {where}: {each.state.value} at {chances[each.number]:.1%} after {looks}; {truth} is there"


def describe_trials(figures: Mapping[str, float]) -> str:
    return (
        "In {count} trials: found in {found:.1%}, a wrong find in {found_wrongly:.1%}, and a mean time of "
        "{mean_time:.1f} s"
    ).format_map(figures)
