"""Nodes and straight edges that keep every connection of the space where a robot fits.

The map is tiled with square blocks, and each connected patch of a block gets a node. Where two patches touch
but their nodes have no straight line between them, the bends of a way round become nodes too.
"""

cimport cython
from libc.stdlib cimport free

from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.maps.space cimport BLOCKED, TIGHT, Point, Space

import numpy as np

cdef int[4] STEP_X = [1, 0, -1, 0]
cdef int[4] STEP_Y = [0, 1, 0, -1]
# Half of a block's neighbours in 16 directions. A way along them is at most 3% longer than a straight one.
cdef int[9] BLOCK_X = [0, 1, 0, 1, -1, 2, 1, -2, -1]
cdef int[9] BLOCK_Y = [0, 0, 1, 1, 1, 1, 2, 1, 2]


cdef struct Pixel:
    int x
    int y


cdef struct Step:
    Pixel pixel
    int came_from


cdef inline Point centre_of(Pixel pixel) noexcept nogil:
    return Point(pixel.x + 0.5, pixel.y + 0.5)


@cython.final
cdef class _Patches:
    cdef Space space
    cdef int side
    cdef int[:, ::1] patch  # The number of each pixel's node plus one, or zero.
    cdef unsigned char[:, ::1] flooded
    cdef Pixel* nodes
    cdef int count, capacity
    cdef Step* flood
    cdef int flood_count, flood_capacity

    def __init__(self, Space space, int side):
        self.space, self.side = space, side
        self.patch = np.zeros((space.height, space.width), np.intc)
        self.flooded = np.zeros((space.height, space.width), np.uint8)

    def __dealloc__(self):
        free(self.nodes)
        free(self.flood)

    cdef int add_node(self, Pixel pixel) except -1 nogil:
        self.nodes = <Pixel*>grown(self.nodes, &self.capacity, self.count + 1, sizeof(Pixel))
        self.nodes[self.count] = pixel
        self.count += 1
        return 0

    cdef inline int enqueue(self, Pixel pixel, int came_from) except -1 nogil:
        self.flood = <Step*>grown(self.flood, &self.flood_capacity, self.flood_count + 1, sizeof(Step))
        self.flood[self.flood_count] = Step(pixel, came_from)
        self.flood_count += 1
        return 0

    cdef int label_block(self, int left, int bottom) except -1 nogil:
        cdef int x, y
        for y in range(bottom, min(bottom + self.side, self.space.height)):
            for x in range(left, min(left + self.side, self.space.width)):
                if self.space.level[y, x] and not self.patch[y, x]:
                    self.label_patch(Pixel(x, y))
        return 0

    cdef int label_patch(self, Pixel seed) except -1 nogil:
        """The patch's node is its roomiest pixel, and of those the nearest to the middle of the block."""
        cdef int left = seed.x - seed.x % self.side, bottom = seed.y - seed.y % self.side
        cdef int right = min(left + self.side, self.space.width), top = min(bottom + self.side, self.space.height)
        cdef int done = 0, turn, x, y
        cdef double merit, best_merit = -1
        cdef Pixel pixel, best = seed
        self.flood_count = 0
        self.enqueue(seed, -1)
        self.patch[seed.y, seed.x] = self.count + 1
        while done < self.flood_count:
            pixel = self.flood[done].pixel
            x, y = pixel.x - left - self.side // 2, pixel.y - bottom - self.side // 2
            merit = 1e9 * self.space.level[pixel.y, pixel.x] - x * x - y * y
            if merit > best_merit:
                best, best_merit = pixel, merit
            for turn in range(4):
                x, y = pixel.x + STEP_X[turn], pixel.y + STEP_Y[turn]
                if left <= x < right and bottom <= y < top and self.space.level[y, x] and not self.patch[y, x]:
                    self.patch[y, x] = self.count + 1
                    self.enqueue(Pixel(x, y), done)
            done += 1
        return self.add_node(best)

    cdef int bridge_border(self, int border, int first, bint upright) except -1 nogil:
        """Bridge the patches that touch across one block's left border, or across its lower one."""
        cdef int along, near, far, last_near = 0, last_far = 0
        for along in range(first, min(first + self.side, self.space.height if upright else self.space.width)):
            near = self.patch[along, border - 1] if upright else self.patch[border - 1, along]
            far = self.patch[along, border] if upright else self.patch[border, along]
            if near and far and (near != last_near or far != last_far):
                self.bridge(self.nodes[near - 1], self.nodes[far - 1])
                last_near, last_far = near, far
        return 0

    cdef int bridge(self, Pixel start, Pixel end) except -1 nogil:
        """Add the bends of the roomiest way between two pixels through their own patches."""
        cdef int arrival, level = min(self.space.level[start.y, start.x], self.space.level[end.y, end.x])
        while not self.space.room(centre_of(start), centre_of(end), level):
            arrival = self.flood_to(start, end, level)
            if arrival >= 0:
                return self.add_bends(arrival, level)
            level -= 1
        return 0

    cdef int flood_to(self, Pixel start, Pixel end, int level) except -2 nogil:
        """The step of a breadth-first search that arrives at `end`, or -1."""
        cdef int done = 0, arrival = -1, turn, x, y
        cdef int one = self.patch[start.y, start.x], other = self.patch[end.y, end.x]
        cdef Step step
        self.flood_count = 0
        self.enqueue(start, -1)
        self.flooded[start.y, start.x] = True
        while done < self.flood_count and arrival < 0:
            for turn in range(4):
                x, y = self.flood[done].pixel.x + STEP_X[turn], self.flood[done].pixel.y + STEP_Y[turn]
                if not (0 <= x < self.space.width and 0 <= y < self.space.height) or self.flooded[y, x]:
                    continue
                if self.space.level[y, x] >= level and (self.patch[y, x] == one or self.patch[y, x] == other):
                    if x == end.x and y == end.y:
                        arrival = self.flood_count
                    self.flooded[y, x] = True
                    self.enqueue(Pixel(x, y), done)
            done += 1
        for step in self.flood[:self.flood_count]:
            self.flooded[step.pixel.y, step.pixel.x] = False
        return arrival

    cdef int add_bends(self, int bend, int level) except -1 nogil:
        cdef int step, farthest
        while True:
            step = farthest = self.flood[bend].came_from
            while step >= 0:
                if self.space.room(centre_of(self.flood[bend].pixel), centre_of(self.flood[step].pixel), level):
                    farthest = step
                step = self.flood[step].came_from
            if farthest == 0:
                return 0
            bend = farthest
            self.add_node(self.flood[bend].pixel)


def place_nodes(Space space, int side, const int[:, ::1] blocks, const int[:, ::1] entries):
    """The (column, row) of the patches' nodes in these blocks, and of the bends that join them and `entries`."""
    cdef _Patches patches = _Patches(space, side)
    cdef int patch_count, index
    cdef Pixel entry
    with nogil:
        for index in range(blocks.shape[0]):
            patches.label_block(side * blocks[index, 0], side * blocks[index, 1])
        patch_count = patches.count
        for index in range(blocks.shape[0]):
            if blocks[index, 0]:
                patches.bridge_border(side * blocks[index, 0], side * blocks[index, 1], True)
            if blocks[index, 1]:
                patches.bridge_border(side * blocks[index, 1], side * blocks[index, 0], False)
        for index in range(entries.shape[0]):
            entry = Pixel(entries[index, 0], entries[index, 1])
            if patches.patch[entry.y, entry.x]:
                patches.bridge(entry, patches.nodes[patches.patch[entry.y, entry.x] - 1])
    nodes = np.array(<int[:patches.count, :2]><int*>patches.nodes) if patches.count else np.zeros((0, 2), np.intc)
    return nodes[:patch_count], nodes[patch_count:]


def link_nodes(Space space, const double[:, ::1] points, const int[::1] block_first, wanted):
    """Rows of (node, node, level) for the straight lines between nearby nodes, which come sorted by block.

    Only lines with an end in a `wanted` block are looked for.
    """
    cdef const unsigned char[::1] is_wanted = wanted.ravel().view(np.uint8)
    cdef int block_rows = wanted.shape[0], block_columns = wanted.shape[1]
    cdef int count = 0, capacity = 0, block, direction, x, y, node, other, level
    cdef int* links = NULL
    try:
        with nogil:
            for block in range(block_rows * block_columns):
                for direction in range(9 if block_first[block] < block_first[block + 1] else 0):
                    x, y = block % block_columns + BLOCK_X[direction], block // block_columns + BLOCK_Y[direction]
                    if not (0 <= x < block_columns and y < block_rows):
                        continue
                    x += y * block_columns
                    if not (is_wanted[block] or is_wanted[x]):
                        continue
                    for node in range(block_first[block], block_first[block + 1]):
                        for other in range(max(block_first[x], node + 1), block_first[x + 1]):
                            level = space.room((<Point*>&points[node, 0])[0], (<Point*>&points[other, 0])[0], TIGHT)
                            if level != BLOCKED:
                                links = <int*>grown(links, &capacity, count + 1, 3 * sizeof(int))
                                links[3 * count], links[3 * count + 1], links[3 * count + 2] = node, other, level
                                count += 1
        return np.array(<int[:count, :3]>links) if count else np.zeros((0, 3), np.intc)
    finally:
        free(links)
