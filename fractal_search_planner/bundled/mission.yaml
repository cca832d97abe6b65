# Four robots have two minutes to search an office floor. Copy this file to start a mission of your own.
map: office.yaml        # a map_server file
probability: prior.png  # dark is likely; leave it out for a uniform guess
budget: 120             # seconds for each robot
speed: 0.8              # m/s
turn_rate: 2.0          # rad/s
robot_radius: 0.2
wall_margin: 0.1
sensor_range: 1.55
search_time: 1.0        # seconds standing still at each stop
robots:
  - {name: robot1, x: 7.25, y: 20.0, yaw: -1.57}
  - {name: robot2, x: 7.25, y: 22.0, yaw: 1.57}
  - {name: robot3, x: 60.75, y: 20.0, yaw: -1.57}
  - {name: robot4, x: 60.75, y: 22.0, yaw: 1.57}
