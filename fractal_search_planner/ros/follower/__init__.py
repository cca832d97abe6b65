"""The node `path_follower`."""
