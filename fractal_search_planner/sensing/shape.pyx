"""What a sensor covers, and how well, in pixels. Every kernel that plans or scores a look asks this."""

cimport cython
from libc.math cimport M_PI, fabs

from fractal_search_planner.maps.sector cimport sector_of
from fractal_search_planner.maps.sight cimport Sight

import numpy as np

MOST_CAMERAS = MOST_ARCS


@cython.final
cdef class Shape:
    """`chance_by_distance` takes an array of pixels. Threads may share a shape."""

    def __init__(self, double reach, blind_arcs, chance_by_distance):
        self.reach, self.steps_per_square = reach, STEPS / max(reach * reach, 1e-12)
        for first, width in blind_arcs[:MOST_ARCS]:
            self.blind_first[self.blind_count], self.blind_width[self.blind_count] = first, width
            self.blind_count += 1
        chances = chance_by_distance(reach * np.sqrt(np.linspace(0, 1, STEPS + 1)))
        self.peak, self.fades = np.max(chances), np.ndim(chances) > 0
        for step, chance in enumerate(chances.tolist() if self.fades else ()):
            self.chances[step] = chance

    def indices(self, Sight sight, double x, double y, double heading, double sweep):
        cdef View view = View(sight)
        self.aim(view, x, y, heading, sweep)
        return view.indices()

    cdef int sectors(self, double heading, double sweep, double margin, Sector* sectors) noexcept nogil:
        """What is covered in a turn from a heading is what lies in all of these. Returns how many they are."""
        cdef int arc, count = 0
        cdef double blind, middle
        for arc in range(self.blind_count):
            blind, middle = self.blind_width[arc] - fabs(sweep), self.blind_first[arc] + self.blind_width[arc] / 2
            if blind > 1e-5:
                sectors[count] = sector_of(heading + sweep / 2 + middle - M_PI, 2 * M_PI - blind - 2 * margin)
                count += 1
        return count

    cdef int aim(self, View view, double x, double y, double heading, double sweep) except -1 nogil:
        cdef Sector[MOST_ARCS] sectors
        cdef int index
        view.look(x, y, self.reach)
        for index in range(self.sectors(heading, sweep, 0, sectors)):
            view.narrow(&sectors[index])
        return 0
