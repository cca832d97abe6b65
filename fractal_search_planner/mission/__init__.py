"""Joins maps and graph search: settings, timed paths, traffic, belief and following."""
