"""Plans where a team of robots should search, and replans as they go."""

__version__ = "0.2.0"
