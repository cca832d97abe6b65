# What release 1a02e6b offered. A later release adds to this file, and takes out nothing that the manual showed.
library:
  search:
    InputError: {}
    SearchResult:
      positional: [reward, lower_bound, upper_bound, routes, parts, notes]
      required: [reward, lower_bound, upper_bound, routes, parts]
      members: [gap]
    SearchRoute:
      positional: [vertices, searched, cost]
      required: [vertices, searched, cost]
    solve:
      positional: [graph, robots]
      keywords: [pass_through, o_max, method, time_limit, iterations, seed, threads, cancel, previous, levels, branching,
        allocations, occupancy, partition]
      required: [graph]
  mission:
    Effort:
      positional: [time_limit, iterations, seed, threads, cancel]
      members: [workers, share]
    Floor:
      positional: [frame, free, passable]
      required: [frame, free, passable]
      members: [from_grid, sight, reach, visible, clearance, without_discs, same_as]
    Frame:
      positional: [width, height, resolution, origin]
      required: [width, height, resolution]
      members: [shape, to_pixels, to_world, contains, corners, describe_bounds]
    Grid:
      positional: [frame, values]
      required: [frame, values]
      members: [from_flat, same_as]
    HotSpot:
      positional: [x, y, sigma, weight]
      required: [x, y]
    InputError: {}
    Plan:
      positional: [paths, probability, unreachable, graph, graph_seconds, search_seconds, notes, cell_stops, cell_parts]
      required: [paths, probability]
      members: [to_json]
    RobotPath:
      positional: [name, waypoints]
      required: [name, waypoints]
      members: [points, stops, duration, length, is_idle]
    Settings:
      positional: [budget, speed, robot_radius, sensor_range, search_time, return_to_start, turn_rate, wall_margin,
        robot_margin, detection_probability, free_threshold]
    Waypoint:
      positional: [t, leave, x, y, yaw, search]
      required: [t, leave, x, y, yaw]
      members: [to_json]
    load_mission:
      positional: [path]
      required: [path]
    make_robot:
      positional: [name, start, settings]
      required: [name, start, settings]
    plan_mission:
      positional: [mission, effort]
      required: [mission]
    plan_search:
      positional: [floor, weights, robots, settings, effort, previous, parked]
      required: [floor, weights, robots, settings, effort]
    weights_on:
      positional: [floor, prior]
      required: [floor, prior]
programs: [fractal-search, search_planner, path_follower, map_publisher, builtin_simulator, target_spotter]
flags:
  plan: [--map, --probability, --keep-out, --keep_out, --robots, --budget, --speed, --robot-radius, --robot_radius,
    --sensor-range, --sensor_range, --search-time, --search_time, --return-to-start, --return_to_start, --turn-rate,
    --turn_rate, --wall-margin, --wall_margin, --robot-margin, --robot_margin, --detection-probability, --detection_probability,
    --free-threshold, --free_threshold, --out, --plot, --time-limit, --iterations, --seed, --threads]
  solve: [--method, --out, --plot, --time-limit, --iterations, --seed, --threads, --levels, --branching, --allocations,
    --occupancy, --partition]
  simulate: [--map, --probability, --keep-out, --keep_out, --robots, --budget, --speed, --robot-radius, --robot_radius,
    --sensor-range, --sensor_range, --search-time, --search_time, --return-to-start, --return_to_start, --turn-rate,
    --turn_rate, --wall-margin, --wall_margin, --robot-margin, --robot_margin, --detection-probability, --detection_probability,
    --free-threshold, --free_threshold, --out, --plot, --time-limit, --iterations, --seed, --threads, --animation,
    --pose-noise, --speed-error]
  world: [--out, --gazebo, --seed, --map, --probability, --keep-out, --keep_out, --robots, --budget, --speed, --robot-radius,
    --robot_radius, --sensor-range, --sensor_range, --search-time, --search_time, --return-to-start, --return_to_start,
    --turn-rate, --turn_rate, --wall-margin, --wall_margin, --robot-margin, --robot_margin, --detection-probability,
    --detection_probability, --free-threshold, --free_threshold]
launch_arguments:
  robots.launch.py: [mission, map_topic, driver, pose_source, rviz, namespace, params_file, use_sim_time]
  simulation.launch.py: [mission, simulator, gazebo, headless, rviz, namespace, params_file, target, seed]
nav2_parameters: [nav2_action, nav2_controller, nav2_goal_checker, nav2_progress_checker, nav2_tolerance, nav2_timeout]
nodes:
  search_planner:
    parameters: [robots, budget, speed, robot_radius, sensor_range, search_time, return_to_start, turn_rate, wall_margin,
      robot_margin, detection_probability, free_threshold, time_limit, replan_time_limit, min_gain, pose_timeout,
      stuck_timeout, off_route_distance, hot_spot_sigma, hot_spot_weight, seed, threads, state_file, pose_source,
      base_frame, <robot>.start, <robot>.budget, <robot>.speed, <robot>.robot_radius, <robot>.return_to_start]
    topics: [in map, in probability_map, in keepout_mask, in <robot>/pose, in clicked_point, in target_found, in
        <robot>/search_status, out <robot>/search_path, out <robot>/search_stops, out <robot>/search_limit, out
        search/belief, out search/markers, out /diagnostics, service search/replan, service search/stop, service
        search/reset]
  path_follower:
    parameters: [driver, search_time, speed, turn_rate, max_speed, max_turn_rate, acceleration, turn_acceleration,
      response_time, stamped_cmd_vel, control_rate, pose_timeout, planner_timeout, pose_source, base_frame]
    topics: [in search_path, in search_stops, in search_limit, in pose, out cmd_vel, out search_status]
  map_publisher:
    parameters: [mission, frame_id, publish_map]
  builtin_simulator:
    parameters: [mission, frame_id, real_time_factor, step, pose_noise, speed_error, seed]
