"""What is known of the place: its map, zones, obstacles and unknown space, as layers."""
