"""The kernels' random numbers: SplitMix64 (Steele, Lea and Flood, 2014). Any state is a good seed."""

from libc.stdint cimport int64_t, uint64_t


cdef struct Random:
    uint64_t state


cdef inline uint64_t random_bits(Random* random) noexcept nogil:
    """32 of them."""
    random.state += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (random.state ^ random.state >> 30) * 0xBF58476D1CE4E5B9ULL
    return (bits ^ bits >> 27) * 0x94D049BB133111EBULL >> 32


cdef inline int below(Random* random, int count) noexcept nogil:
    return (random_bits(random) * <uint64_t>count) >> 32


cdef inline double uniform(Random* random) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<int64_t>random_bits(random) + 0.5) * (1.0 / 4294967296.0)
