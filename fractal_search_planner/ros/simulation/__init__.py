"""The nodes that only a simulated search has."""
