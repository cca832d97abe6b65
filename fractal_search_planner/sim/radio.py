"""A broadcast radio that carries the planners' own bytes, and loses some."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.core.files import as_number
from fractal_search_planner.mission.settings import Pose


@dataclass(frozen=True)
class Link:
    """A message reaches each robot within `radio_range` metres, walls or not, unless it is lost on the way to it."""

    radio_range: float = math.inf
    packet_loss: float = 0.0

    def __post_init__(self) -> None:
        if self.radio_range != math.inf:
            object.__setattr__(self, "radio_range", as_number(self.radio_range, "radio_range", 0))
        object.__setattr__(self, "packet_loss", as_number(self.packet_loss, "packet_loss", 0, 1))


class Radio:
    def __init__(self, link: Link, seed: int) -> None:
        self.link = link
        self.bytes_sent: Counter[str] = Counter()
        self._random = np.random.default_rng(seed)

    def reaches(self, sender: Pose, receiver: Pose) -> bool:
        is_in_range = math.dist(sender[:2], receiver[:2]) <= self.link.radio_range
        return is_in_range and self._random.random() >= self.link.packet_loss

    def broadcast(self, sender: str, data: bytes, poses: Mapping[str, Pose]) -> list[str]:
        """Who hears it."""
        self.bytes_sent[sender] += len(data)
        return [name for name, pose in poses.items() if name != sender and self.reaches(poses[sender], pose)]
