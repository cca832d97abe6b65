"""A model of a robot that runs Nav2, so that the way we drive it can be tried where Nav2 is not installed."""
