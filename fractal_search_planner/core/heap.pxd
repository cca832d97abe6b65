"""The kernels' priority queue. A key is never lowered: the item is pushed again, and its old entry skipped."""

from fractal_search_planner.core.memory cimport grown


cdef struct Entry:
    double key
    int item


cdef struct Heap:
    Entry* entries
    int size
    int capacity


cdef inline void push(Heap* heap, double key, int item) noexcept nogil:
    """There must be room. The newest of equal keys comes out first, which carries A* straight across plateaus."""
    cdef int hole = heap.size
    heap.size += 1
    while hole and key <= heap.entries[(hole - 1) >> 1].key:
        heap.entries[hole] = heap.entries[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap.entries[hole].key = key
    heap.entries[hole].item = item


cdef inline int grow_and_push(Heap* heap, double key, int item) except -1 nogil:
    """For a heap whose owner frees its entries."""
    heap.entries = <Entry*>grown(heap.entries, &heap.capacity, heap.size + 1, sizeof(Entry))
    push(heap, key, item)
    return 0


cdef inline Entry pop(Heap* heap) noexcept nogil:
    cdef Entry* entries = heap.entries
    cdef Entry least = entries[0]
    cdef int hole = 0, child = 1, size = heap.size - 1
    cdef Entry last = entries[size]
    heap.size = size
    while child < size:
        child += entries[child + 1].key < entries[child].key
        if last.key <= entries[child].key:
            break
        entries[hole] = entries[child]
        hole = child
        child = 2 * hole + 1
    entries[hole] = last
    return least
