"""Which of two plans is the better."""

from typing import NamedTuple

LEAST_GAIN = 0.001  # of the whole probability; near the end of a search, any share of what is left is small
SAME_TIME = 0.25  # seconds


class Outlook(NamedTuple):
    """Getting home comes first, then getting there in time, and then what is seen."""

    stranded: int  # robots that must return, and do not
    lateness: float  # of the others, in seconds together
    worth: float

    def beats(self, running: "Outlook", min_gain: float) -> bool:
        if self.stranded != running.stranded:
            return self.stranded < running.stranded
        if abs(self.lateness - running.lateness) > SAME_TIME:
            return self.lateness < running.lateness
        return self.worth > running.worth + max(min_gain * running.worth, LEAST_GAIN)
