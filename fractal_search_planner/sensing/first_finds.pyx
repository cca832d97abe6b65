"""Bayes' rule over a sequence of looks, pixel by pixel or walker by walker."""

from libc.string cimport memset

from fractal_search_planner.maps.sight cimport Sight, Span, View
from fractal_search_planner.sensing.walkers cimport Place, Walkers, place_at

import numpy as np


def first_finds(list sights, const double[:, ::1] weights, const double[:, ::1] looks, const Py_ssize_t[::1] order):
    """The chance that each look in `order` is the first to find the target, the pixels in view, and their weight.

    A row of `looks` is x, y, heading, reach, field of view and detection probability, on the grid. Then comes the row
    of a look whose pixels this one leaves out, or -1, the time, the robot's number, and which of the `sights` holds.
    """
    cdef Sight sight = sights[0]
    # Memory that is never written costs nothing, so these all start at zero.
    cdef unsigned char[:, ::1] seen = np.zeros((sight.height, sight.width), np.uint8)
    cdef unsigned char[:, ::1] left_out = np.zeros((sight.height, sight.width), np.uint8)
    cdef float[:, ::1] found = np.zeros((sight.height, sight.width), np.float32)
    cdef double[::1] finds = np.zeros(order.shape[0] + 1)
    cdef View view = View(sight), view_before = View(sight)
    cdef const double* look
    cdef double probability = 0, total, share
    cdef int index, column
    cdef Span span
    with nogil:
        for index in range(order.shape[0]):
            look, total, view_before.count = &looks[order[index], 0], 0, 0
            if look[6] >= 0:
                aim(view_before, sights, &looks[<int>look[6], 0])
            aim(view, sights, look)
            for span in view_before.spans[:view_before.count]:
                memset(&left_out[span.row, span.first], 1, span.end - span.first)
            for span in view.spans[:view.count]:
                for column in range(span.first, span.end):
                    if found[span.row, column] == 1 or (view_before.count and left_out[span.row, column]):
                        continue
                    share = look[5] * (1 - <double>found[span.row, column])
                    found[span.row, column] += share
                    total += share * weights[span.row, column]
                    probability += weights[span.row, column] * (not seen[span.row, column])
                    seen[span.row, column] = True
            for span in view_before.spans[:view_before.count]:
                memset(&left_out[span.row, span.first], 0, span.end - span.first)
            finds[index] = total
    return np.asarray(finds)[:order.shape[0]], np.asarray(seen).view(bool), probability


cdef inline int aim(View view, list sights, const double* look) except -1 nogil:
    if look[9]:  # Every view begins with the first, so a world that never changes needs no lock.
        with gil:
            view.sight = sights[<int>look[9]]
    view.look(look[0], look[1], look[3])
    return view.narrow(look[2], look[4])


def first_finds_of_walkers(list sights, Walkers walkers, const double[:, ::1] looks, const Py_ssize_t[::1] order):
    """How many of the `walkers` each look in `order` is the first to find.

    A walker that was in view of the earlier row that a look names is left out.
    """
    cdef Sight sight = sights[0]
    cdef unsigned char[:, ::1] in_view = np.zeros((sight.height, sight.width), np.uint8)
    cdef int[:, ::1] last_seen = np.full((int(np.asarray(looks)[:, 8].max(initial=0)) + 1, walkers.count), -1, np.intc)
    cdef double[::1] left = np.ones(walkers.count), finds = np.zeros(order.shape[0] + 1)
    cdef View view = View(sight)
    cdef const double* look
    cdef Place place
    cdef int index, walker
    cdef Span span
    with nogil:
        for index in range(order.shape[0]):
            look = &looks[order[index], 0]
            aim(view, sights, look)
            for span in view.spans[:view.count]:
                memset(&in_view[span.row, span.first], 1, span.end - span.first)
            for walker in range(walkers.count):
                if not left[walker]:
                    continue
                place = place_at(walkers, walker, look[7])
                if in_view[<int>place.y, <int>place.x]:
                    if look[6] < 0 or last_seen[<int>look[8], walker] != look[6]:
                        finds[index] += look[5] * left[walker]
                        left[walker] *= 1 - look[5]
                    last_seen[<int>look[8], walker] = order[index]
            for span in view.spans[:view.count]:
                memset(&in_view[span.row, span.first], 0, span.end - span.first)
    return np.asarray(finds)[:order.shape[0]]
