"""How a mission's planner divides its effort. None of this decides what is valid.

The constants of a kernel's own moves stand at the top of that kernel. They were set on the missions of
docs/benchmarks.md.
"""

GRAPH_SHARE = 0.3  # of the effort; the viewpoints gain more in the same time
LEAST_GRAPH_WORK, RUSHED_GRAPH_SHARE = 30, 0.6  # With fewer iterations for each stop, robots go to the wrong wings.
RIVALS_SHARE, MOST_RIVALS = 0.6, 32  # of the graph's effort, for other plans to start from
RIVAL_ITERATIONS, RIVAL_ITERATIONS_PER_STOP, RIVAL_NOISE = 500, 60, 0.5
NOTABLE_WAIT = 5.0  # seconds for a lift, beyond which the graph is solved again with the waits in it
TYPICAL_SWEEP = 0.6  # The graph charges a camera this share of a turn all round at each cell. Walls make less enough.

# Held back from the time limit for the steps that cannot be cut short: timing the paths and scoring them.
TIMING_SHARE = 0.02
TIMING_SECONDS_PER_ROBOT, TIMING_SECONDS_PER_NEIGHBOURS = 0.0018, 0.0011
TIMING_IF_MEETING_AGAIN = 5  # times as long, at a lift or at home
SCORING_SECONDS_PER_PIXEL, SCORING_SECONDS_IF_WALKING = 8e-9, 0.25

# So many of the robots that start together get long tours in a second. Timing them costs far more than in proportion.
CROWD, CROWD_THAT_RETURNS, CROWD_GROWTH = 40, 12, 0.35
HASTY_ABOVE = 8  # Robots. Among more, a tour is rather cut than a way for it sought at length.
GRACE_FOR_TIMING = 1.0  # Seconds past the time limit, after which whoever is not yet timed stays where it is.

# The viewpoint search. Temperatures and prices are in units of what an average stop sees and the time that it takes.
HOT, WARM, COLD = 0.15, 0.05, 0.002  # for a further chain from one plan, for the first, and at the end
HEAT_PER_TRY = 2e-5  # for each stop. With few tries, what much heat breaks is not mended.
SOFT, STIFF = 0.008, 1.0  # the penalty on running over budget, at first and at the end
FIRST_PRICE, LEAST_PRICE = 0.4, 0.002  # of time
TURN_PRICE, SWEEP_TURN_PRICE = 0.001, 0.1  # A robot that senses while driving misses the corners where it turns.
BALANCE_PRICE = 6.0  # times the least price, on a tour of average length
POLISH_SHARE = 0.08  # within hard budgets

TRIES_PER_SLICE = 1000  # A millisecond or two, so that deadlines and cancelling are prompt.
TRIES_PER_ITERATION = 5  # Together they take about as long as an iteration on the graph.
TRIES_PER_SECOND = 600_000  # Roughly; it only decides how the time is divided.
TRIES_PER_ENTRANT, MOST_ENTRANTS = 8000, 16  # for each stop. With more, fresh and hotter chains join the race.
ROUND_SHARE = 0.25  # for each round of the race between first plans, of which there are at most two
SPLIT_BELOW_TRIES = 4000  # for each stop. With fewer, each thread takes some of the robots, and their gains add up.
EXCHANGES = 4  # of those threads' stops, so that they do not go for the same ground
TRIES_TO_FIT_LOOKS = 40  # for each stop of the graph's plan
SAMPLES_PER_RANGE, DIRECTIONAL_SAMPLES_PER_RANGE = 13, 20  # A cone has more edge for its area.
WIDEST_RANGE_RATIO = 8  # Sensors further apart than this cannot share their samples.
TRIES_PER_NEW_STOP = 1000  # when a robot waits less for a lift than it had allowed
REFIT_TRIES, REFIT_TRIES_PER_STOP = 200, 3  # after the timing has cut a tour

# With `objective: chance` and time to spare, a last stage brings the finds forward. Otherwise that gains nothing.
SPARE_BELOW = 0.85  # of the budgets
EARLINESS_SHARE = 0.5  # of the effort
EARLINESS_STAKE = 0.02  # what a find loses by coming at the very end, so little that no chance is given up for it
SAME_CHANCE = 1e-4  # as a share of it, which is well within what the samples can tell

HASTE_FOR_LEADS, LEAST_STAKE = 0.3, 0.2

# A target that walks. With few samples a plan fits their noise, and with many it gets few tries.
WALKERS = (6000, 200_000)  # the fewest and the most
WALKERS_IN_VIEW = 0.5  # of an average place, times the square root of the iterations
WALKED_PIXELS_PER_ITERATION, PIXELS_PER_SNAPSHOT = 100, 4  # The second is the cost of noting one walker's place.
SNAPSHOTS_PER_RANGE, MOST_SNAPSHOTS = 4, 128  # while it walks one sensor range, and in all
LONGEST_FORECAST, FORECAST_PIXELS_PER_ITERATION = 10_000, 0.045  # pixels of its walk, or more with much effort
SHORTEST_FORECAST = 300.0  # seconds, however far that is
