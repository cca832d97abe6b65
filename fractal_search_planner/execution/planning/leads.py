"""The open sightings that a plan should take another look at."""

from collections.abc import Iterable, Sequence

import numpy as np

from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.record.sightings import UNSURE, State
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.sensing.leads import Lead
from fractal_search_planner.sensing.sensor import Look
from fractal_search_planner.sensing.walk import Walk

MOST_LEADS = 20
LEAST_LEFT = 0.05  # A sighting is worth a look even when all has been searched.


def leads_in(ledger: Ledger, walk: Walk | None, now: float, margin: float = 0.0) -> list[Lead]:
    """The likeliest, weighed against what is left to search. At even odds, nothing else comes first anyway."""
    left = max(1 - belief.searched, LEAST_LEFT) if (belief := ledger.belief) else 1.0
    likeliest = sorted(ledger.sightings.having(State.OPEN), key=lambda each: -each.odds)[:MOST_LEADS]
    return [each.as_lead(min(each.odds, 1.0) * left, walk, now, margin) for each in likeliest]


def left_by(looks: Sequence[Look], leads: Iterable[Lead], floor: Floor) -> list[Lead]:
    """Those that none of these looks of other robots will check."""

    def checks(look: Look, lead: Lead) -> bool:
        is_near = np.hypot(look.x - lead.disc.x, look.y - lead.disc.y) <= look.sensor.range
        if not is_near or lead._replace(margin=UNSURE).is_known_from((look.x, look.y))[0]:
            return False
        pixels = lead.pixels(floor)
        return bool(2 * np.isin(pixels, look.pixels(floor)).sum() > len(pixels))

    return [lead for lead in leads if not any(checks(look, lead) for look in looks)]
