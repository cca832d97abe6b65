"""The account of a search as a file."""
