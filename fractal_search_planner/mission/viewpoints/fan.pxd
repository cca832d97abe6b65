"""The looks that a robot takes at one stop."""

from libc.math cimport M_PI, ceil, fabs, pow


cdef struct SensorModel:
    double turn_per_look
    double turn_to_see_all
    double miss  # the chance that one look does, at best
    bint is_directional
    bint can_repeat  # whether a second look from the same pose adds anything


cdef struct Fan:
    int headings  # Evenly spaced, and close enough for their views to join. With none, the robot only passes.
    int repeats  # at each
    float first
    float last
    float sweep  # the turn from the first heading to the last, anticlockwise
    float miss  # the chance that all the repeats do
    float finding_look  # the number of the repeat that finds a target, on average


cdef inline Fan no_fan() noexcept nogil:
    return Fan(0, 0, 0, 0, 0, 1, 0)


cdef inline Fan fan_of(SensorModel* sensor, int repeats, double first, double sweep) noexcept nogil:
    """The fewest headings that cover a sweep, which is cut to a whole circle's."""
    cdef double widest = sensor.turn_to_see_all, miss = sensor.miss, finding_look = 1
    sweep = min(max(sweep, -widest), widest)
    if repeats > 1:
        miss = pow(sensor.miss, repeats)
        finding_look = 1 / (1 - sensor.miss) - repeats * miss / (1 - miss)
    cdef int headings = 1 + <int>ceil(fabs(sweep) / sensor.turn_per_look - 1e-4)
    return Fan(headings, repeats, wrapped(first), wrapped(first + sweep), sweep, miss, finding_look)


cdef inline Fan reversed_fan(Fan fan) noexcept nogil:
    return Fan(fan.headings, fan.repeats, fan.last, fan.first, -fan.sweep, fan.miss, fan.finding_look)


cdef inline double wrapped(double angle) noexcept nogil:
    while fabs(angle) > M_PI:
        angle += -2 * M_PI if angle > 0 else 2 * M_PI
    return angle
