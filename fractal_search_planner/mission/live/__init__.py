"""The mission loop: following paths, keeping apart, remembering and replanning. Nodes and simulator share it."""
