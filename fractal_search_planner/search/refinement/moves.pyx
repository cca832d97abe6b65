"""One step of the search: disturb the plan in one place, then rebuild it within budget."""

cimport cython
from libc.math cimport INFINITY

from fractal_search_planner.core.random_numbers cimport below, uniform

from .metric cimport Cost, Neighbours, near
from .recreate cimport Builder
from .ruin cimport cut_string, cut_strings_near, rewire
from .tours cimport NOBODY, head, slack, tail
from .trimming cimport trim

cdef double REWIRE_CHANCE = 0.23
cdef double REWIRE_CUT_CHANCE = 0.35
cdef double EXPLORE_CHANCE = 0.4
cdef double EXPLORE_CUT_CHANCE = 0.5
cdef double FAR_CHANCE = 0.2  # of exploring anywhere, not beside a tour
cdef double PAY_CHANCE = 0.5  # of cutting a string elsewhere to pay for exploring
cdef double OVERDRAFT_CHANCE = 0.4

# In costs of an average stop.
cdef double REWIRE_TOLERANCE = 1.8
cdef double MAX_OVERDRAFT = 7.0
cdef double MAX_EXCESS = 18.0

cdef int PAY_STRING = 14
cdef int WHOLE_TOUR = 300  # stops; a longer tour is never searched from end to end in one step
cdef int ATTEMPTS = 8
cdef int FOCUS_ATTEMPTS = 4
cdef int MAX_JUMPS = 32
cdef double SPARE = 0.1  # the share of a budget that is worth a jump to fresh ground


@cython.final
cdef class Mover:
    def __init__(self, Builder builder):
        self.builder, self.tours, self.random = builder, builder.tours, builder.random
        self.in_focus = <bint*>builder.arena.zeros(self.tours.most_robots, sizeof(bint))

    cdef bint move(self) noexcept nogil:
        """Change the plan at random. False means that the change came to nothing and must be rolled back."""
        cdef double choice = uniform(self.random)
        cdef int spared = NOBODY, stop = focused_stop(self)
        if stop == NOBODY or choice < EXPLORE_CHANCE:
            spared = explore(self, stop)
            if spared == NOBODY:
                return False
        elif choice < EXPLORE_CHANCE + REWIRE_CHANCE:
            if not rejoin(self):
                return False
        else:
            cut_strings_near(self.tours, self.random, stop)
        rebuild(self, spared != NOBODY or uniform(self.random) < OVERDRAFT_CHANCE, spared)
        return True

    cdef void spend_spare_budget(self) noexcept nogil:
        cdef int robot
        self.builder.begin_completion()
        for robot in range(self.tours.robots):
            if slack(self.tours, robot) >= 0:
                offer_tour(self, robot)
        self.builder.fill()
        for robot in range(self.tours.robots):
            jump_while_spare(self, robot)


cdef void offer_tour(Mover self, int robot) noexcept nogil:
    cdef int node = head(self.tours, robot), offered = 0
    while node != tail(self.tours, robot):
        self.builder.offer_leg(node)
        node = self.tours.stop[node].after
        offered += 1
        if offered % 128 == 0 and self.builder.deadline.passed():
            break


cdef void jump_while_spare(Mover self, int robot) noexcept nogil:
    """A tour grows only into its neighbourhood, which may be empty or taken. Seed it elsewhere."""
    cdef int vertex, _jump
    for _jump in range(MAX_JUMPS):
        if slack(self.tours, robot) <= max(SPARE * self.tours.tour[robot].budget, 0) or self.builder.deadline.passed():
            break
        vertex = likely_vertex(self)
        if self.tours.stop[vertex].robot == NOBODY and self.builder.force(vertex, robot, NOBODY, 0):
            self.builder.begin_completion()
            self.builder.offer_leg(self.tours.stop[vertex].before)
            self.builder.offer_leg(vertex)
            self.builder.fill()
            trim(self.tours, self.random, robot, NOBODY, 0)


cdef void rebuild(Mover self, bint overdraw, int spared) noexcept nogil:
    """Fill the gaps, perhaps beyond the budgets; cut the poorest stops to pay for that; fill those gaps too."""
    cdef int robot, first
    self.builder.begin(<Cost>(overdraw * MAX_OVERDRAFT * uniform(self.random) * self.builder.stop_cost))
    self.builder.offer_changes(0)
    self.builder.fill()
    first = self.tours.changed.count
    for robot in range(self.tours.robots):
        if slack(self.tours, robot) < 0:
            trim(self.tours, self.random, robot, spared, <Cost>self.builder.stop_cost)
    if self.tours.changed.count > first:
        self.builder.begin(0)
        self.builder.offer_changes(first)
        self.builder.fill()


cdef bint rejoin(Mover self) noexcept nogil:
    cdef double tolerance = REWIRE_TOLERANCE * uniform(self.random) * self.builder.stop_cost
    cdef int robot, stop, _attempt
    for _attempt in range(ATTEMPTS):
        stop = focused_stop(self)
        if rewire(self.tours, self.random, stop, tolerance):
            break
    else:
        return False
    if uniform(self.random) < REWIRE_CUT_CHANCE:
        cut_strings_near(self.tours, self.random, stop)
    for robot in range(self.tours.robots):
        if -slack(self.tours, robot) > max_excess(self, robot):
            return False
    return True


cdef int explore(Mover self, int beside) noexcept nogil:
    """Force a stop at a free vertex, whose neighbours may then pay for the way there. Return it, or NOBODY."""
    cdef int vertex, robot
    if beside == NOBODY or uniform(self.random) < FAR_CHANCE:
        vertex, robot = likely_vertex(self), below(self.random, self.tours.robots)
        if beside != NOBODY and not self.in_focus[robot]:
            robot = self.tours.stop[beside].robot
        beside = NOBODY if self.tours.tour[robot].stops <= WHOLE_TOUR else stop_of(self, robot)
    else:
        vertex, robot = free_vertex_near(self, beside), self.tours.stop[beside].robot
    make_room(self, vertex, robot)
    while beside != NOBODY and self.tours.stop[beside].robot == NOBODY:
        beside = self.tours.stop[beside].before
    if self.tours.stop[vertex].robot != NOBODY:
        return NOBODY
    return vertex if self.builder.force(vertex, robot, beside, max_excess(self, robot)) else NOBODY


cdef void make_room(Mover self, int vertex, int robot) noexcept nogil:
    if uniform(self.random) < EXPLORE_CUT_CHANCE or self.tours.stop[vertex].robot >= 0:
        cut_strings_near(self.tours, self.random, vertex)
    if uniform(self.random) < PAY_CHANCE and self.tours.tour[robot].stops:
        cut_string(self.tours, self.random, stop_of(self, robot), PAY_STRING)


cdef inline double max_excess(Mover self, int robot) noexcept nogil:
    """How far over budget a tour may be before trimming it would be slow, and all but sure to lose."""
    return MAX_EXCESS * self.builder.stop_cost if self.tours.tour[robot].stops > MAX_EXCESS else INFINITY


cdef inline int any_stop(Mover self) noexcept nogil:
    return self.tours.routed.items[below(self.random, self.tours.routed.count)]


cdef int focused_stop(Mover self) noexcept nogil:
    """A random stop of the committed plan, most likely of a robot in focus; NOBODY if the plan is empty."""
    cdef int stop = NOBODY, _attempt
    for _attempt in range(FOCUS_ATTEMPTS if self.tours.routed.count else 0):
        stop = any_stop(self)
        if self.in_focus[self.tours.stop[stop].robot]:
            break
    return stop


cdef int stop_of(Mover self, int robot) noexcept nogil:
    """A random stop of a robot that has some, and often its last."""
    cdef int stop, _attempt
    for _attempt in range(self.tours.robots):
        stop = any_stop(self)
        if self.tours.stop[stop].robot == robot:
            return stop
    return self.tours.stop[tail(self.tours, robot)].before


cdef int likely_vertex(Mover self) noexcept nogil:
    """A vertex drawn in proportion to its reward, a free one if a few draws find it."""
    cdef int low = 0, high, middle, _attempt
    cdef double drawn
    for _attempt in range(1 + below(self.random, ATTEMPTS)):
        low, high = 0, self.cumulative_reward.shape[0] - 1
        drawn = uniform(self.random) * self.cumulative_reward[high]
        while low < high:
            middle = (low + high) // 2
            if self.cumulative_reward[middle] < drawn:
                low = middle + 1
            else:
                high = middle
        if self.tours.stop[self.tours.territory[low]].robot == NOBODY:
            break
    return self.tours.territory[low]


cdef int free_vertex_near(Mover self, int vertex) noexcept nogil:
    """The richest free vertex on a short random walk from this one."""
    cdef Neighbours* neighbours
    cdef int best = vertex, _step
    cdef double most = 0
    for _step in range(1 + below(self.random, ATTEMPTS)):
        neighbours = near(self.tours.metric, vertex)
        vertex = neighbours.vertices[below(self.random, neighbours.count)]
        if self.tours.stop[vertex].robot == NOBODY and self.tours.metric.graph.reward[vertex] > most:
            best, most = vertex, self.tours.metric.graph.reward[vertex]
    return best
