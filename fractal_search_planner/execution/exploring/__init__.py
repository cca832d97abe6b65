"""Searching a building while it is being mapped."""
