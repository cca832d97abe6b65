"""Gazebo worlds for missions."""
