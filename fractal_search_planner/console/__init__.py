"""The operator's web page and its server, and the report of a search."""
