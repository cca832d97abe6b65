"""Merging each vertex with a neighbour, which makes the next tier of parts in linear time."""

import numpy as np


def merge_neighbours(weights, masses, given=None):
    """A group number for each vertex. Groups are connected, and only a vertex with no neighbour stays alone.

    Groups that are `given`, numbered from 0 and with -1 for the other vertices, are kept.
    """
    cdef const int[::1] first_arc = weights.indptr.astype(np.intc, copy=False)
    cdef const int[::1] head = weights.indices.astype(np.intc, copy=False)
    cdef const double[::1] weight = weights.data, mass = masses
    cdef const int[::1] lightest_first = np.argsort(masses, kind="stable").astype(np.intc)
    groups = np.full(len(masses), -1, np.intc) if given is None else given.astype(np.intc)
    cdef int[::1] group = groups
    cdef int i, vertex, arc, partner, count = groups.max() + 1
    cdef double pull, strongest
    with nogil:
        for i in range(group.shape[0]):
            vertex = lightest_first[i]
            if group[vertex] >= 0:
                continue
            partner, strongest = vertex, 0
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                # Joining a finished group is second best: groups of one size make even parts.
                pull = weight[arc] / mass[head[arc]] * (1 if group[head[arc]] < 0 else 0.25)
                if pull > strongest:
                    partner, strongest = head[arc], pull
            if group[partner] < 0:
                group[partner] = count
                count += 1
            group[vertex] = group[partner]
    return groups
