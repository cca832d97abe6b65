"""Growing C arrays and a priority queue, for the kernels that run without the GIL."""

from cpython.exc cimport PyErr_NoMemory
from libc.stdlib cimport realloc


cdef inline int raise_no_memory() except -1 with gil:
    PyErr_NoMemory()


cdef inline void* grown(void* items, int* capacity, int needed, size_t item_size) except NULL nogil:
    """`items`, moved if need be so that it has room for `needed` of them."""
    if items != NULL and needed <= capacity[0]:
        return items
    items = realloc(items, (2 * <size_t>needed + 16) * item_size)
    if items == NULL:
        raise_no_memory()
    capacity[0] = 2 * needed + 16
    return items


cdef struct Queued:
    double priority
    int item


cdef struct Queue:
    Queued* heap
    int size
    int capacity


cdef inline int push(Queue* queue, double priority, int item) except -1 nogil:
    cdef int place = queue.size
    queue.size += 1
    queue.heap = <Queued*>grown(queue.heap, &queue.capacity, queue.size, sizeof(Queued))
    while place > 0 and queue.heap[(place - 1) >> 1].priority > priority:
        queue.heap[place] = queue.heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    queue.heap[place] = Queued(priority, item)
    return 0


cdef inline int pop(Queue* queue) noexcept nogil:
    """The item with the least priority."""
    cdef int first = queue.heap[0].item, place = 0, child = 1
    queue.size -= 1
    cdef Queued last = queue.heap[queue.size]
    while child < queue.size:
        child += child + 1 < queue.size and queue.heap[child + 1].priority < queue.heap[child].priority
        if queue.heap[child].priority >= last.priority:
            break
        queue.heap[place] = queue.heap[child]
        place, child = child, 2 * child + 1
    queue.heap[place] = last
    return first
