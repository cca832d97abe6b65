"""A list of the attempts on each sample, and what Bayes' rule makes of them.

An attempt gains what the earlier ones have missed, less what the later ones would have made of that.
"""

from libc.math cimport fabs
from libc.stdlib cimport free

from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.mission.viewpoints.objective cimport Attempt

cdef enum:
    MOST_IN_ORDER = 64  # Of more attempts on one sample, only the earliest count.


cdef struct Link:
    int number  # of an attempt
    int next  # 0 ends a list.
    float miss  # of that attempt, on this sample


cdef struct Prospect:
    double found  # by an attempt, of what the earlier ones have missed
    double worth_after


cdef struct Attempts:
    # All zero is empty. Links and attempts are numbered from 1.
    Link* links
    Attempt* items  # One that is not in use holds the next such in place of its robot.
    int link_count
    int link_capacity
    int free_link
    int count
    int capacity
    int free_item
    bint has_passes  # Some attempts have `pass_seconds`.
    bint needs_times
    double delay_price
    Attempt in_order[MOST_IN_ORDER + 1]


cdef inline double worth_at(double time, double delay_price) noexcept nogil:
    return max(1 - delay_price * time, 0.0)


cdef inline bint is_same_pass(Attempt* one, Attempt* other) noexcept nogil:
    return one.robot == other.robot and fabs(one.time - other.time) < one.pass_seconds


cdef inline double beyond(double miss, double miss_of_pass) noexcept nogil:
    """The chance that an attempt misses what the rest of its pass has."""
    return miss / miss_of_pass if miss < 0.999 * miss_of_pass else 1


cdef inline int put_in_order(Attempts* attempts, int link, int skipped) noexcept nogil:
    """Fill `in_order` from a list, and return how many there are. A pass finds as much as its best attempt."""
    cdef int count = 0, index, earlier
    cdef Attempt* attempt
    cdef float[MOST_IN_ORDER] least_miss
    while link:
        if attempts.links[link].number != skipped:
            attempt, index = &attempts.items[attempts.links[link].number], count
            while index and attempts.in_order[index - 1].time > attempt.time:
                attempts.in_order[index] = attempts.in_order[index - 1]
                index -= 1
            attempts.in_order[index] = attempt[0]
            attempts.in_order[index].miss = attempts.links[link].miss
            count += count < MOST_IN_ORDER
        link = attempts.links[link].next
    for index in range(count * attempts.has_passes):
        least_miss[index] = attempts.in_order[index].miss
        for earlier in range(index - 1, -1, -1):
            if is_same_pass(&attempts.in_order[earlier], &attempts.in_order[index]):
                attempts.in_order[index].miss = beyond(least_miss[index], least_miss[earlier])
                least_miss[index] = min(least_miss[index], least_miss[earlier])
                break
    return count


cdef inline Prospect prospect(Attempts* attempts, int link, Attempt* attempt, float miss, int skipped) noexcept nogil:
    """For an attempt that has this chance to `miss` here."""
    cdef double missed = 1, worth = 0, miss_of_pass = 1
    cdef Attempt* other
    cdef int index
    cdef int first = link, later = 0
    while link and not attempts.has_passes:  # Order matters only among later attempts, and most samples have few.
        other = &attempts.items[attempts.links[link].number]
        if attempts.links[link].number == skipped:
            pass
        elif other.time <= attempt.time or not attempts.needs_times:
            missed *= attempts.links[link].miss
        else:
            worth, later = (1 - attempts.links[link].miss) * worth_at(other.time, attempts.delay_price), later + 1
        link = attempts.links[link].next
    if (later < 2 or missed == 0) and not attempts.has_passes:
        return Prospect(missed * (1 - miss), worth)
    missed, worth = 1, 0
    for index in range(put_in_order(attempts, first, skipped) - 1, -1, -1):
        other = &attempts.in_order[index]
        if attempts.has_passes and is_same_pass(other, attempt):
            miss_of_pass *= other.miss
            if beyond(miss, miss_of_pass) == 1:
                return Prospect(0, 0)
        elif other.time <= attempt.time:
            missed *= other.miss
        else:
            worth = (1 - other.miss) * worth_at(other.time, attempts.delay_price) + other.miss * worth
    return Prospect(missed * (miss_of_pass - miss), worth)


cdef inline double worth_of(Attempts* attempts, int link, double delay_price) noexcept nogil:
    """Of all the attempts in a list, for a sample that weighs 1."""
    cdef double total = 0, left = 1
    cdef int index
    for index in range(put_in_order(attempts, link, 0)):
        total += left * (1 - attempts.in_order[index].miss) * worth_at(attempts.in_order[index].time, delay_price)
        left *= attempts.in_order[index].miss
    return total


cdef inline int new_attempt(Attempts* attempts) except -1 nogil:
    cdef int number = attempts.free_item
    if number:
        attempts.free_item = attempts.items[number].robot
        return number
    attempts.items = <Attempt*>grown(attempts.items, &attempts.capacity, attempts.count + 2, sizeof(Attempt))
    attempts.count += 1
    return attempts.count


cdef inline void end_attempt(Attempts* attempts, int number) noexcept nogil:
    attempts.items[number].robot, attempts.free_item = attempts.free_item, number


cdef inline int reserve_links(Attempts* attempts, int more) except -1 nogil:
    attempts.links = <Link*>grown(attempts.links, &attempts.link_capacity, attempts.link_count + more + 1, sizeof(Link))
    return 0


cdef inline void add_link(Attempts* attempts, int* first, int number, float miss) noexcept nogil:
    cdef int link = attempts.free_link
    if link:
        attempts.free_link = attempts.links[link].next
    else:
        link = attempts.link_count = attempts.link_count + 1
    attempts.links[link], first[0] = Link(number, first[0], miss), link


cdef inline void remove_link(Attempts* attempts, int* pointer, int number) noexcept nogil:
    while attempts.links[pointer[0]].number != number:
        pointer = &attempts.links[pointer[0]].next
    cdef int link = pointer[0]
    pointer[0] = attempts.links[link].next
    attempts.links[link].next, attempts.free_link = attempts.free_link, link


cdef inline void free_attempts(Attempts* attempts) noexcept nogil:
    free(attempts.links)
    free(attempts.items)
