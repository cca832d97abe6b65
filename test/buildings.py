"""Small generated buildings."""

import yaml

from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.plan import Travel
from fractal_search_planner.sim.generated_building import write_building

SIZE = (16, 9)
WEST, EAST, LOBBY = (2.6, 1.9), (13.4, 7.1), (8.0, 4.5)


def building_file(folder, weights=(0.1, 1), lifts=2, robots=1, revise=None, **keys):
    """The robots start on L1, where there is little to find. `revise` may change the mission's keys in place."""
    path = write_building(folder / "building.yaml", len(weights), SIZE, robots, **{"budget": 70} | keys)
    mission = yaml.safe_load(path.read_text())
    mission["floors"] = [each | {"weight": weight} for each, weight in zip(mission["floors"], weights, strict=True)]
    mission["lifts"] = mission.get("lifts", [])[:lifts]
    if revise:
        revise(mission)
    path.write_text(yaml.safe_dump(mission))
    return path


def building(folder, **keys):
    return load_mission(building_file(folder, **keys))


def rides_of(plan):
    """The robot, the lift, the new floor, and when each ride begins and ends."""
    rides = []
    for path in plan.paths:
        for here, there in zip(path.waypoints, path.waypoints[1:], strict=False):
            if there.travel is Travel.RIDE:
                lift, stop = plan.building.nearest_stop((there.x, there.y))
                rides.append((path.name, lift.name, plan.building.names[stop.level], here.leave, there.t))
    return rides
