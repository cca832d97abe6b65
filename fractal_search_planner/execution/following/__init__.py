"""Driving one robot along its route, by velocities or through Nav2."""
