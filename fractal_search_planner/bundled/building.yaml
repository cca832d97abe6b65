floors:
- {name: L1, map: building_L1.yaml, rooms: building_L1_rooms.yaml}
- {name: L2, map: building_L2.yaml, rooms: building_L2_rooms.yaml}
- {name: L3, map: building_L3.yaml, rooms: building_L3_rooms.yaml}
lifts:
- name: west
  ride_time: 12
  time_per_floor: 3
  stops:
    L1: [2.6, 4.9]
    L2: [2.6, 4.9]
    L3: [2.6, 4.9]
- name: east
  ride_time: 12
  time_per_floor: 3
  stops:
    L1: [33.4, 10.1]
    L2: [33.4, 10.1]
    L3: [33.4, 10.1]
budget: 180
speed: 0.8
turn_rate: 2.0
wall_margin: 0.1
sensor_range: 2.5
search_time: 1.0
robots:
- {name: robot1, floor: L1, x: 16.7, y: 7.5}
- {name: robot2, floor: L1, x: 18.0, y: 7.5}
- {name: robot3, floor: L1, x: 19.3, y: 7.5}
