"""Ways to disturb a plan: cut strings of stops (Christiaens and Vanden Berghe, 2020), or rejoin its legs."""

from fractal_search_planner.core.random_numbers cimport Random, below, uniform

from .metric cimport Cost, Neighbours, near
from .tours cimport NOBODY, GraphTours, head, tail

cdef int MAX_STRINGS = 2
cdef int SHORT_STRING = 5
cdef int LONG_STRING = 30
cdef double LONG_CHANCE = 0.08
cdef int MAX_SEGMENT = 30


cdef void cut_string(GraphTours tours, Random* random, int stop, int longest) noexcept nogil:
    """Cut a string of random length that includes `stop`."""
    cdef int _step, length = 1 + below(random, longest)
    for _step in range(below(random, length)):
        if tours.stop[stop].before < tours.size:
            stop = tours.stop[stop].before
    tours.cut(stop, length)


cdef void cut_strings_near(GraphTours tours, Random* random, int vertex) noexcept nogil:
    cdef Neighbours* neighbours = near(tours.metric, vertex)
    cdef int index, strings = 1 + below(random, MAX_STRINGS)
    cdef int longest = LONG_STRING if uniform(random) < LONG_CHANCE else SHORT_STRING
    for index in range(neighbours.count):
        if strings and tours.stop[neighbours.vertices[index]].robot >= 0:
            cut_string(tours, random, neighbours.vertices[index], longest)
            strings -= 1


cdef inline Cost gap(GraphTours tours, int node, int other) noexcept nogil:
    return tours.metric.estimate(tours.stop[node].vertex, tours.stop[other].vertex)


cdef bint precedes(GraphTours tours, int node, int other) noexcept nogil:
    cdef int ahead = node, behind = node
    while ahead != other and behind != other:
        ahead, behind = tours.stop[ahead].after, tours.stop[behind].before
    return ahead == other


cdef void splice(GraphTours tours, int before, int first, int last, int after, bint backward) noexcept nogil:
    """Put the stops from `first` to `last` between two nodes, in either direction."""
    cdef int node = last, following
    if not backward:
        tours.link(before, first)
        tours.link(last, after)
        return
    while before != first:
        following = tours.stop[node].before
        tours.link(before, node)
        before, node = node, following
    tours.link(first, after)


cdef bint reverse_between(GraphTours tours, int node, int other, double tolerance) noexcept nogil:
    """2-opt on the legs that leave two nodes of one tour."""
    cdef Cost change = gap(tours, node, other) + gap(tours, tours.stop[node].after, tours.stop[other].after)
    if change - tours.stop[node].leg - tours.stop[other].leg > tolerance or node == other:
        return False
    if not precedes(tours, node, other):
        node, other = other, node
    if tours.stop[node].after == other:
        return False
    splice(tours, node, tours.stop[node].after, other, tours.stop[other].after, True)
    tours.recount(tours.stop[node].robot)
    return True


cdef void attach_ending(GraphTours tours, int before, int first, int last) noexcept nogil:
    cdef int end = tail(tours, tours.stop[before].robot)
    if first < tours.size:
        splice(tours, before, first, last, end, False)
    else:
        tours.link(before, end)


cdef bint swap_endings(GraphTours tours, int node, int other, double tolerance) noexcept nogil:
    """2-opt*: two robots exchange all their stops after these nodes."""
    cdef int robot = tours.stop[node].robot, partner = tours.stop[other].robot
    cdef int first = tours.stop[node].after, last = tours.stop[tail(tours, robot)].before
    cdef int other_first = tours.stop[other].after, other_last = tours.stop[tail(tours, partner)].before
    cdef Cost change = gap(tours, node, other_first) + gap(tours, other, first)
    if change - tours.stop[node].leg - tours.stop[other].leg > tolerance:
        return False
    attach_ending(tours, node, other_first, other_last)
    attach_ending(tours, other, first, last)
    tours.recount(robot)
    tours.recount(partner)
    return True


cdef bint move_segment(GraphTours tours, int first, int target, double tolerance) noexcept nogil:
    """Or-opt: move the segment from `first` that fits best onto the leg from `target`, in either direction."""
    cdef int before = tours.stop[first].before, beyond = tours.stop[target].after, node = first, last = NOBODY
    cdef int robot = tours.stop[first].robot, _step
    cdef Cost change, ahead, reverse
    cdef bint backward = False
    if target == before:
        return False
    for _step in range(MAX_SEGMENT):
        if node >= tours.size or node == target:
            break
        ahead = gap(tours, target, first) + gap(tours, node, beyond)
        reverse = gap(tours, target, node) + gap(tours, first, beyond) if tours.metric.graph.symmetric else ahead
        change = min(ahead, reverse) + gap(tours, before, tours.stop[node].after)
        change -= tours.stop[before].leg + tours.stop[node].leg + tours.stop[target].leg
        if change <= tolerance and node != first:
            tolerance, last, backward = change, node, reverse < ahead
        node = tours.stop[node].after
    if last == NOBODY:
        return False
    tours.link(before, tours.stop[last].after)
    splice(tours, target, first, last, beyond, backward)
    tours.recount(robot)
    tours.recount(tours.stop[target].robot)
    return True


cdef int partner_of(GraphTours tours, Random* random, int stop) noexcept nogil:
    """A stop near this one, or now and then the node before either end of its tour."""
    cdef Neighbours* neighbours = near(tours.metric, stop)
    cdef int robot = tours.stop[stop].robot, choice = below(random, neighbours.count + 2)
    if choice < neighbours.count:
        return neighbours.vertices[choice]
    return head(tours, robot) if choice == neighbours.count else tours.stop[tail(tours, robot)].before


cdef bint rewire(GraphTours tours, Random* random, int stop, double tolerance) noexcept nogil:
    """Try one way to rejoin the legs around `stop` that adds at most `tolerance`. Budgets are not checked."""
    cdef int other = partner_of(tours, random, stop), way = below(random, 5)
    if tours.stop[other].robot < 0:
        return False
    if way == 0:
        return move_segment(tours, stop, tours.stop[other].before if below(random, 2) else other, tolerance)
    if tours.stop[other].robot != tours.stop[stop].robot:
        return swap_endings(tours, stop, tours.stop[other].before, tolerance)
    if way <= 2:
        stop, other = tours.stop[stop].before, tours.stop[other].before
    return tours.metric.graph.symmetric and reverse_between(tours, stop, other, tolerance)
