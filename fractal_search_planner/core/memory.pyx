"""Memory for the kernels that run without the GIL. The .pxd file has arrays that grow."""

import numpy as np

cdef size_t CACHE_LINE = 64


cdef class Arena:
    """Zeroed memory that lives as long as this object."""

    def __init__(self):
        self.blocks = []

    cdef void* zeros(self, size_t count, size_t item_size) except NULL:
        cdef unsigned char[::1] block = np.zeros((count + 1) * item_size + CACHE_LINE, np.uint8)
        self.blocks.append(block)
        return &block[-<size_t>&block[0] % CACHE_LINE]
