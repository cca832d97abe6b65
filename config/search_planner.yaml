# Every parameter of search_planner, at its default. A number may be written as 120 or as 120.0.
# Those that are commented out default to what suits the robots' driver, unless you set them.
# Units are metres, seconds and radians. See docs/ros-interface.md.
/**/search_planner:
  ros__parameters:
    # The robots' names, which are also the namespaces of their topics.
    robots: [robot1]
    # A robot's start stands in until a pose arrives. Its other values replace the team's.
    # robot1: {start: [1.0, 2.0, 0.0], home: [0.5, 2.0, 0.0], budget: 60.0, speed: 0.3, return_to_start: true}
    # robot2: {robot_radius: 0.25, turn_rate: 1.0, search_time: 1.0, sensor_range: 4.0, field_of_view: 1.2}

    # --- The mission ---
    # Seconds that each robot may spend.
    budget: 120.0
    # Driving speed in m/s.
    speed: 0.5
    # Radius in metres of the circle that holds a robot.
    robot_radius: 0.2
    # Metres that a robot sees, up to whatever is not free.
    sensor_range: 2.0
    # Seconds standing still at each stop; 0 senses while driving.
    search_time: 2.0
    # End each route where it began.
    return_to_start: false
    # Turning speed in rad/s; 0 makes turns free.
    turn_rate: 0.0
    # Extra metres kept from obstacles wherever there is room.
    # wall_margin: 0.05
    # Extra metres kept between two robots' bodies.
    # robot_margin: 0.2
    # Chance that one look finds a target in view.
    detection_probability: 1.0
    # Highest occupancy, 0 to 100, that counts as free.
    free_threshold: 25.0
    # Radians that the sensor covers, centred on a camera's heading; 2 pi is all round.
    field_of_view: 6.283185307179586
    # chance: be likeliest to find the target; time: find it soonest on average.
    objective: chance
    # Walking speed of the target in m/s; 0 if it stands still.
    target_speed: 0.0
    # Mean seconds between a walking target's turns in the open.
    target_turn_time: 10.0
    # Search unknown space too, as SLAM uncovers it.
    explore: false
    # Metres that a robot's SLAM maps, all round and in line of sight.
    mapping_range: 8.0
    # [[metres, chance], ...], in place of a range and one chance.
    detection_curve: "[]"
    # Radians from the robot's heading to each camera's.
    sensor_headings: "[]"
    # Corners as Nav2 takes them, in place of robot_radius.
    footprint: "[]"
    # Chance that one look reports a target where there is none.
    false_alarm_rate: 0.05
    # Chance at which a sighting counts as a find; at 1, only target_found does.
    confirm_at: 0.95
    # Finds after which the team halts; 0 searches for all that there are.
    targets: 1
    # The class_id of detections to report; empty for any.
    target_class: ""
    # The least score of detections to report.
    min_score: 0.5
    # Share of its charge that a robot is home with.
    battery_reserve: 0.15
    # manual: a person is asked to work lifts; rmf: Open-RMF does.
    lift_driver: manual
    # What to search: [x, y, x, y, ...], rooms' names, or a mission's text; empty for all.
    area: ""
    # A file of rooms, or the text of their list.
    rooms: ""
    # The text of {x, y, floor, ago, speed}; empty for nowhere.
    last_seen: ""
    # A lone robot's home, as [x, y, yaw]; empty for where it began.
    home: ""

    # --- Planning and replanning ---
    # Seconds of search for the first plan.
    time_limit: 2.0
    # Seconds of search for a plan that starts from the last one.
    replan_time_limit: 0.2
    # Share by which a new plan must beat a usable one to replace it.
    min_gain: 0.05
    # Seconds without a pose after which a robot counts as silent.
    pose_timeout: 5.0
    # Further seconds for which a follower that has lost its link drives on, if cleared.
    ride_out: 0.0
    # Metres within which robots with their own planners surely hear each other.
    sure_range: 5.0
    # Seconds without progress after which a robot counts as stuck.
    # stuck_timeout: 15.0
    # Seconds after which a lift that has not come is planned around.
    lift_timeout: 120.0
    # Metres from its path at which a robot gets a new one.
    # off_route_distance: 0.5
    # Standard deviation in metres above which a robot's looks do not count.
    max_pose_sigma: 0.6
    # Standard deviation in metres of a clicked hot spot.
    hot_spot_sigma: 1.5
    # Weight of a clicked hot spot; the whole probability map weighs 1.
    hot_spot_weight: 1.0
    # Random seed of the search.
    seed: 0
    # Threads for the search; 0 uses every core.
    threads: 0

    # --- Fixed once the node runs ---
    # File in which the search is kept across restarts; empty for none.
    state_file: ""
    # Inputs without which no robot sets off: probability_map, keepout_mask, search_area.
    wait_for: ""
    # With false, the plan is made and shown, and no robot drives until search/start.
    autostart: true
    # The floors' names, whose maps come on `<floor>/map`, or the text of a mission's list.
    floors: ""
    # The text of a mission's list of lifts.
    lifts: ""
    # An Open-RMF building file, in place of floors and lifts.
    building: ""
    # The text of a building's hot spots, each with its floor.
    probability: ""
    # Where poses come from: topic, tf (the global /tf) or robot_tf (`<robot>/tf`).
    pose_source: topic
    # The robot's TF frame; tf puts `<robot>/` first, unless it begins with /.
    base_frame: base_link
    # Each robot's local costmap, in its namespace unless it begins with /; empty for none.
    costmap_topic: local_costmap/costmap
    # Where each robot's localiser says how sure it is, named likewise; empty for none.
    covariance_topic: amcl_pose
    # The one of robots that this planner runs on and plans for; empty to plan for all.
    robot: ""
    # Plan for nobody, and show what the robots' own planners say.
    operator: false
    # With robot: keep clear of teammates by the local costmap, rather than by their permission.
    # keep_apart_by_sight: false
