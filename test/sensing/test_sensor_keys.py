import pytest

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.settings import Settings, make_robot

CURVE = ((1.5, 0.95), (5.0, 0.15))


@pytest.mark.parametrize(
    "given", [CURVE, [1.5, 0.95, 5, 0.15], "[[1.5, 0.95], [5, 0.15]]", "1.5 0.95; 5 0.15", [["1.5", "0.95"], [5, 0.15]]]
)
def test_a_curve_replaces_the_range_and_the_chance_however_it_is_written(given):
    sensor = Settings(detection_curve=given, sensor_range=9, detection_probability=0.3).sensor
    assert (sensor.range, sensor.detection_probability, sensor.curve) == (5, 0.95, CURVE)


def test_a_flat_curve_is_a_plain_sensor():
    assert (
        Settings(detection_curve=[[1, 0.8], [3, 0.8]]).sensor
        == Settings(sensor_range=3, detection_probability=0.8).sensor
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"detection_curve": [[1.5, 95]]}, "rather than per cent"),
        ({"detection_curve": [[3, 0.5], [1, 0.9]]}, "from near to far"),
        ({"detection_curve": [[1, 5, 0, 95]]}, "decimal commas"),
        ({"detection_curve": [[2, 0]]}, "finds nothing"),
        ({"detection_curve": {1.5: 0.9}}, "must be a list of points"),
        ({"detection_curve": [[2, "nan"]]}, "finite"),
        ({"sensor_headings": [90, -90]}, "looks like degrees"),
        ({"sensor_headings": [0] * 17}, "limit is 16"),
        ({"false_alarm_rate": 5}, "looks like per cent"),
        ({"targets": 1.5}, "whole number"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=message):
        Settings(**keys)


def test_a_robots_own_range_is_never_passed_over_for_the_teams_curve():
    team = Settings(detection_curve=CURVE)
    with pytest.raises(InputError, match="the team's detection_curve replaces its sensor_range"):
        make_robot("a", None, team, sensor_range=1)
    assert team.for_robot(make_robot("a", None, team, sensor_range=1, detection_curve=[])).sensor.range == 1
