"""Plans where a team of robots should search, and proves how close to the best that plan is."""

__version__ = "0.1.0"
