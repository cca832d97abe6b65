"""Bringing a tour back within its budget."""

from libc.math cimport INFINITY

from fractal_search_planner.core.random_numbers cimport Random, below

from .metric cimport Cost, distance
from .tours cimport NOBODY, Stop, GraphTours, head, slack, tail

cdef int TRIM_WINDOW = 100  # stops looked at for each cut
cdef int TRIM_STRING = 3


cdef struct Cut:
    double loss  # of reward, for each unit of cost saved
    int first
    int length


cdef void weigh_cuts(GraphTours tours, int first, int longest, int spared, Cost needed, Cut* best) noexcept nogil:
    """Keep in `best` any better cut of up to `longest` stops from `first` on. Saving over `needed` does not count."""
    cdef Stop* stops = tours.stop
    cdef int length, node = first, source = stops[stops[first].before].vertex
    cdef Cost saving, cost = stops[stops[first].before].leg
    cdef double reward = 0
    for length in range(1, longest + 1):
        if node >= tours.size or node == spared:
            break
        reward += tours.metric.graph.reward[node]
        if reward >= best.loss * needed:
            break
        cost += tours.metric.graph.service[node] + stops[node].leg
        node = stops[node].after
        if reward >= best.loss * cost:
            continue
        saving = min(cost - distance(tours.metric, source, stops[node].vertex), needed)
        if saving > 0 and reward < best.loss * saving:
            best[0] = Cut(reward / saving, first, length)


cdef void trim(GraphTours tours, Random* random, int robot, int spared, Cost reusable) noexcept nogil:
    """Cut the strings that earn least until the tour is within budget, the stop `spared` last of all.

    A cut gets credit for saving up to `reusable` more than it must, since that can be spent again.
    """
    cdef int _step, node = head(tours, robot), end = tail(tours, robot), longest = 1 + below(random, TRIM_STRING)
    cdef Cut best
    while tours.tour[robot].stops and slack(tours, robot) < 0:
        best = Cut(INFINITY, tours.stop[end].before, 1)
        for _step in range(min(tours.tour[robot].stops, TRIM_WINDOW)):
            node = tours.stop[node].before
            if node >= tours.size:
                node = tours.stop[end].before
            weigh_cuts(tours, node, longest, spared, reusable - slack(tours, robot), &best)
        tours.cut(best.first, best.length)
        if tours.stop[node].robot == NOBODY:
            node = end
