"""Pixels: grids, map files, probability, line of sight, drivable legs and cells."""
