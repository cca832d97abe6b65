"""Bayes' rule over a sequence of looks, pixel by pixel or walker by walker.

A row of `looks` is x, y and heading on the grid, the time, the robot, and which of the `sights` holds. Then comes the
row of the robot's look before, if the two are of one pass, or else -1. `shapes` holds each robot's.
"""

from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_Fast_ITEMS
from libc.string cimport memset

from fractal_search_planner.maps.sight cimport Sight, Span, View
from fractal_search_planner.sensing.shape cimport Shape
from fractal_search_planner.sensing.walkers cimport Place, Walkers, place_at

import numpy as np


cdef struct Look:
    double x
    double y
    double heading
    double time
    double robot
    double sight
    double before


cdef struct Pass:
    # Of one robot by one place. All zero is none.
    int last_look  # plus one
    float best


PASS = np.dtype([("last_look", np.intc), ("best", np.float32)])


def first_finds(list sights, list shapes, const double[:, ::1] weights, const double[:, ::1] looks, order):
    """The chance that each look in `order` is the first to find the target, the pixels in view, and their weight.

    Last comes the chance for each pixel that a target there is found.
    """
    cdef Sight sight = sights[0]
    cdef const Py_ssize_t[::1] rows = order
    # Memory that is never written costs nothing, so these all start at zero.
    cdef unsigned char[:, ::1] seen = np.zeros((sight.height, sight.width), np.uint8)
    cdef float[:, ::1] found = np.zeros((sight.height, sight.width), np.float32)
    cdef double[::1] finds = np.zeros(rows.shape[0] + 1)
    # A robot's passes are kept on a torus that holds two of its views in a row.
    table, sides = np.asarray(looks), np.zeros(len(shapes) + 1, np.intp)
    for robot in np.unique(table[table[:, 6] >= 0, 4]).astype(int):
        step = np.abs(np.diff(table[table[:, 4] == robot, :2], axis=0)).max()
        sides[robot + 1] = min(2 * shapes[robot].reach + step + 4, max(sight.height, sight.width))
    cdef const Py_ssize_t[::1] side_of = sides[1:], first_pass = (sides**2).cumsum()
    cdef Pass[::1] passes = np.zeros(first_pass[len(shapes)] + 1, PASS)
    cdef list views = [View(each) for each in sights]
    cdef PyObject** eyes = PySequence_Fast_ITEMS(views)
    cdef PyObject** sensors = PySequence_Fast_ITEMS(shapes)
    cdef const Look* look
    cdef Pass* row_passes
    cdef double probability = 0, total, share
    cdef int index, column, side, era, owner
    cdef Span span
    with nogil:
        for index in range(rows.shape[0]):
            look, total = <const Look*>&looks[rows[index], 0], 0
            era, owner = <int>look.sight, <int>look.robot
            side = side_of[owner]
            (<Shape>sensors[owner]).aim(<View>eyes[era], look.x, look.y, look.heading, 0)
            for span in (<View>eyes[era]).spans[:(<View>eyes[era]).count]:
                row_passes = &passes[first_pass[owner] + span.row % side * side] if side else NULL
                for column in range(span.first, span.end):
                    if found[span.row, column] == 1:
                        continue
                    share = (<Shape>sensors[owner]).chance_at(column + 0.5 - look.x, span.row + 0.5 - look.y)
                    if side:
                        share = added_in_pass(&row_passes[column % side], share, rows[index], <int>look.before)
                    share *= 1 - <double>found[span.row, column]
                    found[span.row, column] += share
                    total += share * weights[span.row, column]
                    probability += weights[span.row, column] * (not seen[span.row, column])
                    seen[span.row, column] = True
            finds[index] = total
    return np.asarray(finds)[:rows.shape[0]], np.asarray(seen).view(bool), probability, np.asarray(found)


def first_finds_of_walkers(list sights, list shapes, Walkers walkers, const double[:, ::1] looks, order):
    """How many of the `walkers` each look in `order` is the first to find, and the chance that each is missed."""
    cdef Sight sight = sights[0]
    cdef const Py_ssize_t[::1] rows = order
    cdef unsigned char[:, ::1] in_view = np.zeros((sight.height, sight.width), np.uint8)
    cdef Pass[:, ::1] passes = np.zeros((len(shapes), walkers.count), PASS)
    cdef double[::1] left = np.ones(walkers.count), finds = np.zeros(rows.shape[0] + 1)
    cdef list views = [View(each) for each in sights]
    cdef PyObject** eyes = PySequence_Fast_ITEMS(views)
    cdef PyObject** sensors = PySequence_Fast_ITEMS(shapes)
    cdef const Look* look
    cdef Place place
    cdef double chance
    cdef int index, walker, era, owner
    cdef Span span
    with nogil:
        for index in range(rows.shape[0]):
            look = <const Look*>&looks[rows[index], 0]
            era, owner = <int>look.sight, <int>look.robot
            (<Shape>sensors[owner]).aim(<View>eyes[era], look.x, look.y, look.heading, 0)
            for span in (<View>eyes[era]).spans[:(<View>eyes[era]).count]:
                memset(&in_view[span.row, span.first], 1, span.end - span.first)
            for walker in range(walkers.count):
                if not left[walker]:
                    continue
                place = place_at(walkers, walker, look.time)
                if in_view[<int>place.y, <int>place.x]:
                    chance = (<Shape>sensors[owner]).chance_at(place.x - look.x, place.y - look.y)
                    chance = added_in_pass(&passes[owner, walker], chance, rows[index], <int>look.before)
                    finds[index] += chance * left[walker]
                    left[walker] *= 1 - chance
            for span in (<View>eyes[era]).spans[:(<View>eyes[era]).count]:
                memset(&in_view[span.row, span.first], 0, span.end - span.first)
    return np.asarray(finds)[:rows.shape[0]], np.asarray(left)


cdef inline double added_in_pass(Pass* so_far, double chance, int look, int before) noexcept nogil:
    cdef double best = so_far.best if before >= 0 and so_far.last_look == before + 1 else 0
    so_far.last_look, so_far.best = look + 1, max(best, chance)
    return (chance - best) / (1 - best) if <float>chance > best else 0
