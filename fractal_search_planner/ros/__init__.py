"""Thin ROS 2 nodes and message conversions: the only package that imports rclpy."""

import os

# numpy reads this when it is first imported. Its spinning threads would take cores from planning and driving.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
