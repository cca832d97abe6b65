cdef class Moves:
    cdef readonly int size
    cdef const int[::1] first, head
    cdef const double[::1] chance

    cdef void forward(self, const double* weights, double* later) noexcept nogil
    cdef void backward(self, const double* values, double* earlier) noexcept nogil
    cdef bint allows(self, int tail, int head) noexcept nogil
