cimport cython
from libc.stdint cimport int64_t

from fractal_search_planner.core.deadline cimport Deadline
from fractal_search_planner.core.memory cimport Arena
from fractal_search_planner.core.random_numbers cimport Random

from .choice cimport Choice
from .distances cimport Distances

cdef enum:
    NEAR_SITES = 8


cdef struct Task:  # What one robot has to do, in points of the part.
    int start
    int end
    double budget


cdef struct Slot:  # The cheapest place for a subpath in one version of a tour.
    double extra
    int position
    int visit
    int64_t version


cdef struct Near:
    int count  # or -1 until they are found
    int sites[NEAR_SITES]


@cython.final
cdef class Selector:
    cdef Arena arena
    cdef bint symmetric
    cdef Random random
    cdef Deadline deadline

    # The part that is being solved, with its sites, plans and subpaths numbered from 0.
    cdef int sites, plans, points, robots
    cdef Distances ahead, back  # from a point, and to it
    cdef const int* entry
    cdef const double* cost
    cdef const double* reward
    cdef int* first_plan
    cdef int* first_subpath
    cdef int* site_of_subpath
    cdef Task* tasks

    cdef Choice trial, current, best
    cdef Slot* slots
    cdef Near* near
    cdef int* assigned  # a robot for each subpath of the plan that was last tried
    cdef int* candidates  # the sites that this round may take
    cdef int candidate_count
    cdef int64_t* nominated  # the round in which each site last became one
    cdef double* appeal
    cdef int64_t versions, round
    cdef double small_cost, top_reward, greed, noise

    cdef void solve(self, int robots, int64_t rounds) noexcept nogil
    cdef double inner_cost(self, Choice choice, int robot) noexcept nogil
