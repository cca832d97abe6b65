"""Plans for cameras, detectors that miss, mixed teams and `objective: time`, against closed forms and brute force."""

import math
from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from floors import cluttered, floor_of, rooms
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.probability import weights_on
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Settings, make_robot
from plan_checks import angle_between, assert_sound

OPEN = floor_of(np.ones((101, 101), bool), 0.1, (-5.05, -5.05, 0))
EFFORT = Effort(iterations=20_000)


def at_points(*points):
    """Weights on OPEN for (x, y, weight)."""
    weights = np.zeros(OPEN.frame.shape)
    for x, y, weight in points:
        column, row = OPEN.frame.to_pixels((x, y)).astype(int)
        weights[row, column] = weight
    return weights / weights.sum()


def sound_plan(floor, weights, robots, settings, effort=EFFORT, **options):
    weights = weights_on(floor, None) if weights is None else weights
    plan = plan_search(floor, weights, robots, settings, effort, **options)
    assert_sound(floor, robots, plan, settings)
    assert plan.chance <= plan.probability
    return plan


def alone(weights, start=(0, 0, 0), **keys):
    settings = Settings(**keys)
    return sound_plan(OPEN, weights, [make_robot("robot", start, settings)], settings)


@pytest.mark.parametrize("objective", ["chance", "time"])
@pytest.mark.parametrize("field_of_view", [math.tau, 1.0])
@pytest.mark.parametrize(("detection", "looks"), [(0.3, 1), (0.3, 5), (0.02, 60)])
def test_one_place_gets_every_look_that_there_is_time_for(objective, field_of_view, detection, looks):
    budget, keys = 2.0 * looks + 1, {"objective": objective, "field_of_view": field_of_view, "speed": 0.01}
    plan = alone(at_points((1, 0, 1)), budget=budget, detection_probability=detection, **keys)
    finds = detection * (1 - detection) ** np.arange(looks)
    assert len(plan.paths[0].stops) == looks
    assert plan.chance == pytest.approx(1 - (1 - detection) ** looks)
    assert plan.mean_time == pytest.approx(finds @ (2 * np.arange(1, looks + 1)) + budget * (1 - finds.sum()))


@pytest.mark.parametrize("seed", range(4))
def test_looks_are_shared_among_headings_as_brute_force_shares_them(seed):
    weights, looks = np.random.default_rng(seed).dirichlet([1, 1, 1]), 7
    points = [(1.5 * math.cos(a), 1.5 * math.sin(a), w) for a, w in zip((0, 2.1, 4.2), weights, strict=True)]
    plan = alone(at_points(*points), budget=2 * looks, speed=0.01, field_of_view=1.0, detection_probability=0.4)
    shares = (each for each in product(range(looks + 1), repeat=3) if sum(each) == looks)
    assert plan.chance == pytest.approx(max(weights @ (1 - 0.6 ** np.array(each)) for each in shares))


@pytest.mark.parametrize(("budget", "chance"), [(2.9, 0.2), (3.3, 0.8), (5.3, 1.0)])
def test_a_turn_to_a_heading_is_paid_for(budget, chance):
    """Facing the likelier place takes at least 1.07 s, since half of the field of view is a head start."""
    keys = {"speed": 0.01, "field_of_view": 1.0, "turn_rate": 1.0}
    assert alone(at_points((1.5, 0, 0.2), (0, 1.5, 0.8)), budget=budget, **keys).chance == pytest.approx(chance)


def least_mean_time(points, speed, search_time):
    def mean_time(order):
        legs = [math.dist(a[:2], b[:2]) / speed + search_time for a, b in pairwise([(0, 0), *order])]
        return np.cumsum(legs) @ [weight for _, _, weight in order]

    return min(map(mean_time, permutations(points))) / sum(weight for _, _, weight in points)


@pytest.mark.parametrize("objective", ["time", "chance"])
@pytest.mark.parametrize("seed", range(5))
def test_with_time_for_all_places_either_objective_visits_them_in_the_soonest_order(objective, seed):
    random = np.random.default_rng(seed)
    points = [(*place, random.random() ** 2 + 0.05) for place in random.integers(-4, 5, (6, 2)).tolist()]
    points = list({point[:2]: point for point in points}.values())
    plan = alone(at_points(*points), budget=100, sensor_range=0.15, speed=1, objective=objective)
    assert plan.chance == pytest.approx(1)
    assert plan.mean_time <= 1.01 * least_mean_time(points, 1, 2)


def test_time_gives_up_some_chance_to_find_the_target_sooner():
    points, keys = [(-1.5, 0, 0.45), (4.5, 0, 0.55)], {"budget": 8, "sensor_range": 0.15, "speed": 1}
    likeliest, soonest = (alone(at_points(*points), objective=each, **keys) for each in ("chance", "time"))
    assert (likeliest.chance, soonest.chance) == pytest.approx((0.55, 0.45))
    assert soonest.mean_time < likeliest.mean_time - 1


def random_sensor(random):
    return {
        "sensor_range": random.uniform(0.5, 3),
        "field_of_view": random.choice([math.tau, 0.3, 1.2, 4.0]),
        "detection_probability": random.choice([1, 0.5]),
        "search_time": random.choice([0, 0.5, 2]),
        "turn_rate": random.choice([0, 0.7, 2]),
        "speed": random.uniform(0.3, 1),
    }


@pytest.mark.parametrize("seed", range(40))
def test_any_team_keeps_to_its_limits_faces_its_way_and_keeps_apart(seed):
    random = np.random.default_rng(seed)
    floor = floor_of(cluttered(random), 0.1, (*random.normal(0, 20, 2), random.uniform(-4, 4)))
    objective, budget = random.choice(["chance", "time"]), random.choice([0, 4, 30])
    settings = Settings(budget=budget, robot_radius=0.15, objective=str(objective), **random_sensor(random))
    robots = [
        make_robot(f"robot{number}", None, settings, return_to_start=random.random() < 0.3, **own)
        for number in range(random.integers(1, 5))
        for own in [random_sensor(random) if random.random() < 0.5 else {}]
    ]
    first = sound_plan(floor, None, robots, settings, Effort(iterations=1500, seed=seed))
    starts = [path.waypoints[0] for path in first.paths]
    placed = [
        replace(r, start=make_robot("a", (w.x, w.y, 1), settings).start) for r, w in zip(robots, starts, strict=True)
    ]
    again = sound_plan(floor, None, placed, settings, Effort(iterations=1500, seed=seed), previous=first)
    assert 0 <= again.mean_time <= budget
    assert again.chance > 0 or budget < 30


def in_rooms(settings, *overrides, effort=EFFORT, **options):
    robots = [make_robot(f"robot{i}", (0.4 + 0.7 * i, 0.6), settings, **own) for i, own in enumerate(overrides)]
    return sound_plan(floor_of(rooms(5, 3)), None, robots, settings, effort, **options)


def test_speeds_that_hardly_differ_cost_neither_chance_nor_the_bound():
    settings = Settings(budget=40, sensor_range=1.2)
    alike, apart = in_rooms(settings, {}, {}, {}), in_rooms(settings, {}, {"speed": 0.50005}, {"speed": 0.49995})
    assert apart.chance > 0.98 * alike.chance
    assert apart.graph.vertices == alike.graph.vertices
    assert apart.graph.upper_bound == pytest.approx(alike.graph.upper_bound, rel=0.01)


def test_the_bound_for_different_speeds_is_above_what_the_slowest_team_collects_and_below_the_fastests_knapsack():
    settings = Settings(budget=30, sensor_range=1.2)
    slow, mixed = in_rooms(settings, {}, {}), in_rooms(settings, {}, {"speed": 1.5})
    assert slow.graph.reward < mixed.graph.reward <= mixed.graph.upper_bound < 1


def test_each_robot_of_a_mixed_team_adds_its_part():
    settings = Settings(budget=30, sensor_range=1.2)
    kinds = [
        {},
        {"speed": 0.9, "detection_probability": 0.7, "search_time": 0},
        {"field_of_view": 1.5, "sensor_range": 3},
    ]
    effort = Effort(iterations=200_000)  # about the default. With much less, the three often miss their best roles.
    whole = in_rooms(settings, *kinds, effort=effort).chance
    for kind in kinds:
        without = in_rooms(
            settings, *(each | {"budget": 30 * (each is not kind)} for each in kinds), effort=effort
        ).chance
        assert whole - without > 0.4 * in_rooms(settings, kind).chance


def test_a_short_range_robot_is_planned_well_beside_one_that_sees_twenty_times_as_far():
    settings = Settings(budget=20, sensor_range=0.3, search_time=0.5)
    short, _ = in_rooms(settings, {}, {"sensor_range": 6, "budget": 1}).paths
    assert len(short.stops) > 8


def test_a_mixed_team_repeats_on_any_number_of_threads():
    settings = Settings(budget=20, sensor_range=1.2, objective="time", turn_rate=2)
    kinds = [{}, {"detection_probability": 0.5}, {"field_of_view": 1.0}, {}]
    one, other = (in_rooms(settings, *kinds, effort=Effort(iterations=3000, threads=count)) for count in (1, 3))
    assert one.paths == other.paths


@pytest.mark.parametrize("keys", [{"field_of_view": 1.2}, {"field_of_view": 1.2, "detection_probability": 0.4}])
def test_replanning_with_no_time_keeps_the_headings_and_repeats_of_the_previous_plan(keys):
    settings = Settings(budget=40, search_time=1, turn_rate=1.5, **keys)
    previous = in_rooms(settings, {}, {})
    assert in_rooms(settings, {}, {}, effort=Effort(iterations=0), previous=previous).chance > 0.97 * previous.chance


def test_a_camera_that_senses_while_driving_is_told_only_of_turns_off_its_way():
    plan = in_rooms(Settings(budget=40, search_time=0, field_of_view=1.2, turn_rate=1.5), {})
    waypoints = plan.paths[0].waypoints
    assert any(angle_between(a.yaw, b.yaw) > 1 for a, b in pairwise(waypoints) if b.search)
    assert any(not a.search and not b.search for a, b in pairwise(waypoints))
    assert plan.chance > in_rooms(Settings(budget=40, search_time=1, field_of_view=1.2, turn_rate=1.5), {}).chance


def test_a_robot_without_its_own_sensor_takes_that_of_the_settings_that_it_is_planned_with():
    robots = [make_robot("robot", (0, 0), Settings(budget=2))]
    assert sound_plan(OPEN, at_points((3, 0, 1)), robots, Settings(sensor_range=4)).chance == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"field_of_view": 70}, "not 70, which looks like degrees; as radians, that is 1.22"),
        ({"field_of_view": "360"}, "looks like degrees; as radians, that is 6.28"),
        ({"field_of_view": 0}, "field_of_view must be at least 0.01"),
        ({"field_of_view": 1000}, "field_of_view must be at most 6.3"),
        ({"detection_probability": 80}, "looks like per cent; as a share of 1, that is 0.8"),
        ({"detection_probability": 1.2}, "detection_probability must be at most 1"),
        ({"search_time": -1}, "search_time must be at least 0"),
    ],
)
def test_a_value_out_of_range_is_named_for_the_team_and_for_a_robot(keys, message):
    with pytest.raises(InputError, match=message):
        Settings(**keys)
    with pytest.raises(InputError, match=f"scout: .*{message}"):
        make_robot("scout", None, Settings(), **keys)


@pytest.mark.parametrize("objective", ["fast", 1, None, ["time"]])
def test_an_unknown_objective_is_named(objective):
    with pytest.raises(InputError, match="objective must be chance or time"):
        Settings(objective=objective)


@pytest.mark.parametrize("likelier", [(3, 0), (0, 3)])
def test_a_round_trip_that_takes_all_of_the_budget_goes_to_the_likelier_place_first(likelier):
    weights = at_points((*likelier, 0.7), (*likelier[::-1], 0.3))
    plan = alone(weights, budget=14.3, speed=1, sensor_range=0.15, return_to_start=True)
    assert plan.chance == pytest.approx(1)
    assert math.dist(plan.paths[0].points[1], likelier) < 0.2
