from cpython.exc cimport PyErr_NoMemory
from libc.stdlib cimport realloc


cdef class Arena:
    cdef list blocks
    cdef void* zeros(self, size_t count, size_t item_size) except NULL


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
