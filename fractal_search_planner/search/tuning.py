"""How the search on a graph divides its effort. None of this decides what is valid.

Work is counted in iterations of refinement. The constants of a kernel's own moves stand at the top of that kernel.
They were set on the graphs and orienteering instances of docs/benchmarks.md.
"""

# Shares of the effort for the decomposition.
DECOMPOSITION_SHARE = 0.08  # Refinement gains more in the same time, once it has a sound start.
JOINT_SEARCH_SHARE = 0.5  # where robots gain by searching a vertex together, which refinement cannot plan
ALONE_SHARE = 0.95  # The rest is for stitching.
LEAST_ITERATIONS_ALONE = 25_000  # about a tenth of a second
FINISHING_SECONDS_PER_VERTEX = 1e-6  # held back for handing the plan over
BALANCING_SECONDS = 0.2  # for sharing out the work of a plan that is proven best

# The worst-case meta-problem. Each tier fixes where its subpaths end, and so loses a little. The top tier is therefore
# as fine as the effort allows.
ITERATIONS_PER_SITE = 200  # to solve the top tier well
SITES_PER_ROUTE = 4  # at the least, since a part that takes most of a budget needs many plans
MOST_SITES = 500  # A round of the selector takes time in proportion.
SMALLEST_PART = 2.5  # vertices, on average
MOST_CHILDREN = 24  # A part's time grows as the square of this.
ALLOCATIONS, HURRIED_ALLOCATIONS = 4, 2  # for each part
RECURSION_ALLOCATIONS = 6  # The paper's recursion solves every tier, so there the losses of coarse steps add up.
HURRIED_BELOW = 5  # iterations for each vertex
FEWEST_PLANS_FOR_THREADS = 1500  # Fewer are solved sooner than a thread starts.
FEWEST_ITERATIONS_FOR_CHAINS = 3000
MOST_ROUNDS_PER_SITE = 300  # More gain nothing.
ITERATIONS_PER_ROUND, SUBPATHS_PER_ITERATION = 4, 60  # what a round is worth: at the least, and by its size
EXACT_ARCS_PER_ITERATION = 200  # Beyond this much work for exact distances, paths go from point to point.
EXACT_ARCS_IN_PART = 100_000

# Refinement on whole parts, which settles where each robot of a long plan goes.
BY_PART_SHARE = 0.3
MOST_BY_PART_ITERATIONS = 100_000  # By then it has settled.
PART_STOPS, PART_STOPS_PER_ROBOT = 100, 12  # the size of plan to aim for
LEAST_SHRINK = 2  # Any less saves too little to make up for the estimates.
SKIPPED_RATE = 0.4  # A sweep skips vertices that earn less than this share of the plan's poorest rate.

# The population.
RUN_LENGTH, SHORTEST_RUN = 5, 450  # iterations of a trial for each stop, and at the least
FEWEST_TRIALS = 3  # for each thread; with less effort there is no population
MOST_TRIALS = 1000  # More effort makes them longer.
LARGEST_POPULATION = 64
FOUNDING_SHARE = 0.4  # the most that founders may take, on a slow or busy machine
POLISH_SHARE, LONG_POLISH_SHARE = 0.3, 0.9  # What is left for the best plan. A long one needs it for its details.
POLISH_ROUNDS = 3  # after each of which all threads go on from the best
RUSHED_BELOW = 100  # iterations for each stop. There is then one round, since threads take time to hand over to.

# Territories.
LONG_PLAN = 400  # stops; a shorter plan loses more at the borders than it gains from the threads
FEWEST_TERRITORY_STOPS, MOST_TERRITORY_STOPS = 100, 1000  # Some moves walk along a whole stretch.
LONGEST_STRETCH = 0.7  # of a territory's stops
SWEEPS_PER_CUT = 20  # iterations for each stop
FEWEST_CUTS, MOST_CUTS = 3, 30

# A lone robot's territories trade stops, at a price that starts as a share of the plan's reward for cost.
TRADING_SHARE, LEAST_SWEEPS_TO_TRADE = 0.88, 10
SWEEPS_PER_CYCLE, MOST_CYCLES, ROUNDS_PER_CYCLE = 100, 16, 16  # Each cycle starts hot again, from the best so far.
FIRST_PRICES = (0.45, 0.95)
PRICE_GAIN, PRICE_GAINS = 0.8, (0.3, 2.0)  # A price is multiplied by the share of the budget used, to this power.
TRADING_HEATS, HEAT_AFTER_TRADING = (0.6, 0.08), 0.04

# Temperatures, in rewards of an average stop.
FOUNDER_HEAT, CHILD_HEAT, POLISH_HEAT, LAST_HEAT = 0.6, 0.4, 0.2, 0.02
LEAST_HEAT, HEAT_PER_SWEEP = 0.06, 0.01  # With few iterations for each stop, what much heat breaks is not mended.

# Distances.
MOST_MATRIX_VERTICES = 4000  # 128 MB
MATRIX_ENTRIES_PER_ITERATION = 150  # Only the rows that are used get filled.
MOST_CACHED_VERTICES = 1_000_000  # summed over the threads, each of which has caches of its own

# The linear program's processor time, as a share of the time limit. On a dense graph it is slow to help.
BOUND_SHARE_ALONE, BOUND_SHARE_BESIDE, BOUND_SHARE_IF_DENSE = 0.15, 0.4, 0.05
DENSE_DEGREE = 30
LEAST_BOUND_SECONDS, BOUND_SECONDS_PER_ARC = 0.04, 8e-6  # With less, it would end before it beat the knapsack bound.
ITERATIONS_PER_BOUND_STEP = 400
THREADS_TO_SPARE_ONE = 4

# A moving target. Temperatures are in units of what an average look finds.
MOVING_BOUND_SHARE, MOVING_FINISH_SHARE = 0.05, 0.02  # of the effort
MOST_BOUND_STEPS, ARCS_PER_ITERATION = 300, 3000
OUTLINE_SHARE, COARSER_SHARE = 0.4, 0.6  # for the tiers above the vertices, and of that for those above each tier
VERTICES_PER_PART = 8  # from one tier that is planned to the next
SMALL_TABLE, FEWEST_PARTS = 6000, 64  # vertices times periods, and vertices, that need no coarser tier
LONGEST_BLOCK, LONGEST_BLOCK_IF_LARGE = 32, 10  # periods; on a grid, an edit costs the cube of this
HOT_WALKS, HOT_WALKS_IF_LARGE, COLD_WALKS = 0.08, 0.2, 0.004  # Short blocks keep the outline, however hot.
EDITS_PER_ITERATION = 8
EDITS_PER_LOOK = 150  # in one cooling. Many short ones from fresh walks gain more than a few long ones.
EDITS_PER_SLICE = 1000
VERTICES_PER_EDIT = 30  # so that the passes over the graph take less time than the edits
ITERATIONS_BEFORE_PROOF = 10_000  # A good plan prunes most of the branches.
