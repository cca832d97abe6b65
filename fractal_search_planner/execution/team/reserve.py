"""The part of a budget that is left unplanned, for what cannot be foreseen."""

from fractal_search_planner.execution.team.member import Member

HITCH_SHARE = 0.15  # the most of what is left that is kept for one more hitch
QUEUEING_SHARE = 0.15
SHORTEST_QUEUE, LONGEST_QUEUE = 8.0, 15.0  # Seconds. Two robots that meet in a door take about the first to part.


def reserve(member: Member, now: float) -> float:
    """In seconds. It is larger for a robot that must return, since getting home late is worse than a stop too few."""
    left = max(member.budget_left(now), 0.0)
    if not member.robot.return_to_start:
        return 0.2 + 0.005 * left if member.clock.is_running and member.clock.spent(now) > 0 else 0.0
    seconds = min(1.0, 0.1 * left) + 0.02 * left
    if member.has_peers:  # No planner on a robot foresees the delays that robots hand on to each other.
        return seconds + min(max(QUEUEING_SHARE * left, SHORTEST_QUEUE), LONGEST_QUEUE)
    return seconds + min(member.clock.longest_hitch, HITCH_SHARE * left)
