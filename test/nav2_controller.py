"""A robot under a controller with the two habits of Nav2's that cut routes short."""

import math

import numpy as np

GOAL_TOLERANCE = 0.25
SEARCH_DISTANCE = 1.5


def dense(*corners, spacing=0.1):
    """Points along a polyline, and the index of each corner."""
    points, indices = [np.array(corners[0], float)], [0]
    for corner in corners[1:]:
        steps = math.ceil(math.dist(points[-1], corner) / spacing)
        points += list(np.linspace(points[-1], corner, steps + 1)[1:])
        indices.append(len(points) - 1)
    return np.array(points), indices


class Controller:
    """Arrives as soon as it is near the last pose, and skips to the nearest pose of the next 1.5 m."""

    def __init__(self, x=0.0, y=0.0):
        self.position = np.array([x, y], float)
        self.track = [self.position]
        self.path = None
        self.is_obstacle = lambda x, y: False

    def advance(self, metres):
        """Drive on, and say "arrived", "blocked" or None."""
        if math.dist(self.position, self.path[-1]) <= GOAL_TOLERANCE:
            return "arrived"
        along = np.concatenate([[0], np.hypot(*np.diff(self.path, axis=0).T).cumsum()])
        gaps = np.hypot(*(self.path[along <= SEARCH_DISTANCE] - self.position).T)
        self.path = self.path[len(gaps) - 1 - gaps[::-1].argmin() :]
        heading = self.path[min(2, len(self.path) - 1)] - self.position
        ahead = self.position + heading * min(1.0, metres / max(np.hypot(*heading), 1e-9))
        if self.is_obstacle(*ahead):
            return "blocked"
        self.position = ahead
        self.track.append(ahead)
        return None

    def passed_in_order(self, places, within):
        track = iter(self.track)
        return all(any(math.dist(point, place) <= within for point in track) for place in places)
