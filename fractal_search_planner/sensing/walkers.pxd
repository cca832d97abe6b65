from fractal_search_planner.core.random_numbers cimport Random


cdef struct Place:
    double x
    double y


cdef struct Walker:
    # One straight stretch. It is walked from `since` for `seconds`, and the next begins at `until`.
    Place start
    Place velocity
    double since
    double seconds
    double until
    Random random


cdef class Walkers:
    cdef readonly int count
    cdef const unsigned char[:, ::1] free
    cdef double speed, turn_time
    cdef Walker* walkers

    cdef void turn(self, Walker* walker) noexcept nogil
    cdef void set_off(self, Walker* walker, double heading) noexcept nogil
    cdef double room_ahead(self, Place start, Place step, double most) noexcept nogil
    cdef void share_out(self, double[:, ::1] grid, int x, int y, bint upwards, int reach, double amount) noexcept nogil
    cdef bint is_free(self, int x, int y) noexcept nogil


cdef inline Place on_stretch(Walker* walker, double time) noexcept nogil:
    cdef double seconds = min(time - walker.since, walker.seconds)
    return Place(walker.start.x + seconds * walker.velocity.x, walker.start.y + seconds * walker.velocity.y)


cdef inline Place place_at(Walkers walkers, int index, double time) noexcept nogil:
    cdef Walker* walker = &walkers.walkers[index]
    while walker.until < time:
        walkers.turn(walker)
    return on_stretch(walker, max(time, walker.since))
