"""Local search on what the sensors really see."""
