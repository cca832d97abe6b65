"""The search as people are told of it, in each floor's own coordinates: live, and in a report afterwards."""
