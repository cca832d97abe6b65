"""Timing one robot's route among others, by safe-interval path planning (Phillips and Likhachev, 2011).

A state is a node, a window of time in which that node is safe, and how much of the route is done. The robot
drives straight to its next waypoint when it can. Otherwise it waits, steps aside on the roadmap or, at a
penalty, gives the waypoint up.
"""

cimport cython
from libc.math cimport INFINITY, isnan
from libc.stdlib cimport free

from fractal_search_planner.core.heap cimport Heap, grow_and_push, pop
from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.maps.legs cimport LegFinder, distance
from fractal_search_planner.maps.space cimport ROOMY, Point
from fractal_search_planner.mission.viewpoints.motion cimport UnitTimes, bearing, turn
from fractal_search_planner.mission.scheduling.obstacles cimport Motion, Obstacles, Window

import numpy as np

# The time left is overrated by a factor, or each delay would reopen the whole route behind it. A search gives
# way to a hastier one when it has settled so many states without getting any further along the route.
HASTE_AND_PATIENCE = ((2, 500), (8, 2000), (32, 20_000))
# These are shares of the time that a waypoint takes on average.
cdef double MARKEDLY_EARLIER = 0.5
cdef double SIDESTEP_PENALTY = 0.01
cdef double CRAMPED_PENALTY = 0.5  # For each half of the wall margin that a way aside gives up.
cdef double SHORTCUT_PENALTY = 0.03
cdef double SKIP_PENALTY = 1.0


cdef struct Slot:
    Window safe
    int last_settled  # The head of a list of the states settled here.


cdef struct State:
    int node
    int slot
    int stage  # The index of the next waypoint.
    int parent
    int settled_before
    bint settled
    int searched  # The waypoint whose looks are taken here, or -1.
    double departure  # From the parent's node.
    double arrival
    double heading  # On arrival.
    double penalty


cdef struct Ride:
    # To a waypoint from the one before. One that is driven to has no moves.
    int first_move
    int moves
    double seconds
    double depart
    double arrive


RIDE = np.dtype([("first_move", "i"), ("moves", "i"), ("seconds", "d"), ("depart", "d"), ("arrive", "d")])


@cython.final
cdef class Timetable:
    """`waypoints` are joined by straight lines, with the start first. Each is a node, the seconds from its first look
    to the end of its last, and the headings of those two. All three are NaN where they do not apply.

    The robot ends where it can stay for ever, which must be its last waypoint if it `returns`.
    `rest` is the index of a waypoint, and a time before which the robot does not leave it.
    `rides` has the ride to each waypoint that is reached by one. No robot steps aside into a node that is `in_cabin`.
    """

    cdef LegFinder leg_finder
    cdef Obstacles obstacles
    cdef UnitTimes unit_times
    cdef const int[::1] nodes
    cdef const double[::1] look_seconds, first_heading, last_heading
    cdef double[::1] ahead, onward
    cdef int[::1] first_slot, end_slot
    cdef int stages, slot_count, slot_capacity, state_count, state_capacity
    cdef bint returns
    cdef double unit, haste, rest_until
    cdef int patience, rest_stage
    cdef Slot* slots
    cdef State* states
    cdef Heap queue
    cdef Ride[::1] rides
    cdef const double[:, ::1] moves
    cdef const unsigned char[::1] in_cabin

    def __init__(
        self, LegFinder leg_finder, Obstacles obstacles, unit_times, waypoints, returns, rest, rides, in_cabin
    ):
        self.rest_stage, self.rest_until = rest
        self.leg_finder, self.obstacles, self.returns = leg_finder, obstacles, returns
        self.unit_times = UnitTimes(unit_times.per_pixel, unit_times.per_radian, unit_times.per_search)
        nodes, self.look_seconds, self.first_heading, self.last_heading = np.array(waypoints, float).T.copy()
        self.nodes = nodes.astype(np.intc)
        self.stages = len(waypoints)
        self.first_slot, self.end_slot = np.full((2, leg_finder.coordinates.shape[0]), -1, np.intc)
        self.ahead, self.onward = np.zeros((2, self.stages))
        cdef int stage
        cdef Point here
        self.rides, moves = np.zeros(self.stages + 1, RIDE), np.zeros((0, 7))
        for stage, timed in rides.items():
            own, headings = timed.motions(), timed.ride.headings
            self.rides[stage] = Ride(len(moves), len(own), timed.seconds, headings[0], headings[len(headings) - 1])
            self.moves = moves = np.vstack([moves, own])
        if leg_finder.has_rides:
            self.in_cabin = in_cabin.view(np.uint8)
        for stage in range(self.stages - 2, -1, -1):
            here = leg_finder.points[self.nodes[stage]]
            self.onward[stage] = bearing(here, leg_finder.points[self.nodes[stage + 1]])
            if self.rides[stage + 1].moves:
                self.onward[stage] = self.rides[stage + 1].depart
            self.ahead[stage] = self.time_left(here, self.onward[stage], stage + 1)
        self.unit = max(self.ahead[0] / self.stages, 10 * obstacles.step)

    def __dealloc__(self):
        free(self.slots)
        free(self.states)
        free(self.queue.entries)

    def solve(self, double heading, bint is_hasty):
        """A row (node, arrival, leave, heading, searched waypoint) for each place, or none if there is no way."""
        cdef int last
        cdef State* state
        for self.haste, self.patience in HASTE_AND_PATIENCE[:len(HASTE_AND_PATIENCE) - is_hasty]:
            with nogil:
                last = self.search(heading)
            if last >= 0 or self.queue.size == 0:
                break
        if last < 0:
            return []
        rows = []
        state = &self.states[last]
        leave = self.ready(state)
        while True:
            if state.parent < 0 or self.states[state.parent].node != state.node:
                rows.append((state.node, state.arrival, leave, state.heading, state.searched))
                leave = state.departure
            if state.parent < 0:
                return rows[::-1]
            state = &self.states[state.parent]

    cdef int search(self, double heading) except -2 nogil:
        cdef int index, node = self.nodes[0], patience = self.patience, furthest = 0
        self.state_count = self.queue.size = 0
        for index in range(self.slot_count):
            self.slots[index].last_settled = -1
        self.find_slots(node)
        if self.first_slot[node] == self.end_slot[node] or self.slots[self.first_slot[node]].safe.start > 0:
            return -1
        cdef State start = State(node, self.first_slot[node], 1, -1, -1, False, self.looks_at(0), 0, 0, heading, 0)
        self.add(start)
        if start.searched == 0:  # It may have to make way before it has searched here.
            start.searched, start.penalty = -1, self.busy(0, heading) + self.haste * SKIP_PENALTY * self.unit
            self.add(start)
        while self.queue.size and patience:
            index = pop(&self.queue).item
            if self.states[index].settled:
                self.step_aside(index)
            elif self.settle(index):
                if self.is_final(&self.states[index]):
                    return index
                patience = self.patience if self.states[index].stage > furthest else patience - 1
                furthest = max(furthest, self.states[index].stage)
                self.head_on(index)
                # Most routes meet no one, so the many ways aside are looked at only when the search comes back.
                grow_and_push(&self.queue, self.priority(&self.states[index]) + SIDESTEP_PENALTY * self.unit, index)
        return -1

    cdef bint settle(self, int index) noexcept nogil:
        cdef State* state = &self.states[index]
        if self.is_beaten(state):
            return False
        state.settled, state.settled_before = True, self.slots[state.slot].last_settled
        self.slots[state.slot].last_settled = index
        return True

    cdef bint is_beaten(self, State* state) noexcept nogil:
        """Whether a state that is as far along the route was settled here, and is not ready markedly later."""
        cdef int other = self.slots[state.slot].last_settled
        while other >= 0:
            if self.states[other].stage == state.stage:
                if self.ready(&self.states[other]) <= self.ready(state) + MARKEDLY_EARLIER * self.unit:
                    return True
            other = self.states[other].settled_before
        return False

    cdef bint is_final(self, State* state) noexcept nogil:
        if state.stage < self.stages or self.slots[state.slot].safe.end < INFINITY or self.is_in_cabin(state.node):
            return False
        return not self.returns or state.node == self.nodes[self.stages - 1]

    cdef int head_on(self, int index) except -1 nogil:
        cdef int node = self.states[index].node, stage = self.states[index].stage
        if self.rides[stage].moves and node != self.nodes[stage - 1]:
            if self.leg_finder.is_straight(node, self.nodes[stage - 1]):
                self.drive(index, self.nodes[stage - 1], False, 0)
        elif stage < self.stages and node != self.nodes[stage]:
            if node == self.nodes[stage - 1] or self.leg_finder.is_straight(node, self.nodes[stage]):
                self.drive(index, self.nodes[stage], True, 0)
        return 0

    cdef int step_aside(self, int index) except -1 nogil:
        cdef State state = self.states[index]
        cdef Point here = self.leg_finder.points[state.node]
        cdef int link, other
        cdef double detour, heading = self.facing(state.searched, state.heading)
        for link in range(self.leg_finder.first_link[state.node], self.leg_finder.first_link[state.node + 1]):
            other = self.leg_finder.link_end[link]
            if self.is_in_cabin(other) > self.is_in_cabin(state.node):
                continue
            detour = SIDESTEP_PENALTY + CRAMPED_PENALTY * (ROOMY - self.leg_finder.link_level[link])
            self.drive(index, other, False, detour * self.unit)
            if state.stage < self.stages and other == self.nodes[state.stage]:
                self.drive(index, other, True, (detour - SIDESTEP_PENALTY) * self.unit)
        if state.stage < self.stages and not self.rides[state.stage].moves:
            state.penalty += self.haste * self.time_left(here, heading, state.stage)
            state.penalty -= self.haste * self.time_left(here, heading, state.stage + 1)
            detour = SKIP_PENALTY if self.looks_at(state.stage) >= 0 else SHORTCUT_PENALTY
            state.penalty += self.haste * self.unit * detour
            state.stage, state.parent, state.settled = state.stage + 1, index, False
            self.add(state)
        return 0

    cdef int drive(self, int index, int node, bint is_waypoint, double penalty) except -1 nogil:
        """Add the earliest arrival in each of a node's safe windows."""
        cdef State parent = self.states[index]
        cdef Point start = self.leg_finder.points[parent.node], end = self.leg_finder.points[node]
        cdef double seconds = distance(start, end) * self.unit_times.per_pixel, heading = bearing(start, end)
        cdef Motion line = Motion(0, seconds, start, Point((end.x - start.x) / seconds, (end.y - start.y) / seconds), 0)
        cdef Ride ride = self.rides[parent.stage]
        cdef const Motion* moves = &line
        if is_waypoint and ride.moves:
            moves, seconds, heading = <const Motion*>&self.moves[ride.first_move, 0], ride.seconds, ride.arrive
        else:
            ride.moves, ride.depart = 1, heading
        cdef double turning = turn(self.facing(parent.searched, parent.heading), ride.depart)
        cdef double earliest = self.ready(&parent) + turning * self.unit_times.per_radian
        cdef int searched = self.looks_at(parent.stage) if is_waypoint else -1, stage = parent.stage + is_waypoint, slot
        cdef State state = State(node, 0, stage, index, -1, False, searched, 0, 0, heading, parent.penalty + penalty)
        cdef Window safe, allowed
        self.find_slots(node)
        for slot in range(self.first_slot[node], self.end_slot[node]):
            state.slot, safe = slot, self.slots[slot].safe
            allowed.start = max(earliest, safe.start - seconds)
            allowed.end = safe.end - seconds - self.busy(searched, heading)
            allowed.end = min(self.slots[parent.slot].safe.end, allowed.end)
            state.arrival = allowed.start + seconds
            if allowed.start <= allowed.end and not self.is_beaten(&state):
                state.departure = self.obstacles.first_departure(moves, ride.moves, allowed)
                state.arrival = state.departure + seconds
                if state.departure < INFINITY:
                    self.add(state)
        return 0

    cdef int add(self, State state) except -1 nogil:
        self.states = <State*>grown(self.states, &self.state_capacity, self.state_count + 1, sizeof(State))
        self.states[self.state_count] = state
        self.state_count += 1
        return grow_and_push(&self.queue, self.priority(&state), self.state_count - 1)

    cdef int find_slots(self, int node) except -1 nogil:
        cdef Window safe
        if self.first_slot[node] < 0:
            self.obstacles.find_safe_windows(self.leg_finder.points[node])
            self.first_slot[node] = self.slot_count
            for safe in self.obstacles.windows[:self.obstacles.window_count]:
                self.slots = <Slot*>grown(self.slots, &self.slot_capacity, self.slot_count + 1, sizeof(Slot))
                self.slots[self.slot_count] = Slot(safe, -1)
                self.slot_count += 1
            self.end_slot[node] = self.slot_count
        return 0

    cdef inline bint is_in_cabin(self, int node) noexcept nogil:
        return self.leg_finder.has_rides and self.in_cabin[node]

    cdef inline int looks_at(self, int waypoint) noexcept nogil:
        return -1 if isnan(self.look_seconds[waypoint]) else waypoint

    cdef inline double busy(self, int searched, double heading) noexcept nogil:
        """The seconds from arriving with this heading to the end of the looks."""
        if searched < 0 or isnan(self.first_heading[searched]):
            return 0 if searched < 0 else self.look_seconds[searched]
        return turn(heading, self.first_heading[searched]) * self.unit_times.per_radian + self.look_seconds[searched]

    cdef inline double facing(self, int searched, double heading) noexcept nogil:
        """The heading after them."""
        return heading if searched < 0 or isnan(self.last_heading[searched]) else self.last_heading[searched]

    cdef inline double ready(self, State* state) noexcept nogil:
        cdef double searched = state.arrival + self.busy(state.searched, state.heading)
        return max(searched, self.rest_until) if state.stage > self.rest_stage else searched

    cdef double priority(self, State* state) noexcept nogil:
        cdef double heading = self.facing(state.searched, state.heading)
        cdef double left = self.time_left(self.leg_finder.points[state.node], heading, state.stage)
        return self.ready(state) - self.rest_until * (state.stage > self.rest_stage) + self.haste * left + state.penalty

    cdef double time_left(self, Point here, double heading, int stage) noexcept nogil:
        """The time to finish the route alone, going straight to the waypoint of this stage."""
        if stage == self.stages:
            pixels = distance(here, self.leg_finder.points[self.nodes[stage - 1]])
            return pixels * self.unit_times.per_pixel * self.returns
        if self.rides[stage].moves:
            pixels = distance(here, self.leg_finder.points[self.nodes[stage - 1]])
            return pixels * self.unit_times.per_pixel + self.rides[stage].seconds + self.ahead[stage]
        cdef Point target = self.leg_finder.points[self.nodes[stage]]
        cdef double wanted = bearing(here, target), turning = turn(heading, wanted)
        if stage + 1 < self.stages:
            turning += turn(self.facing(self.looks_at(stage), wanted), self.onward[stage])
        return (
            turning * self.unit_times.per_radian
            + distance(here, target) * self.unit_times.per_pixel
            + self.busy(self.looks_at(stage), wanted)
            + self.ahead[stage]
        )
