"""The fractal decomposition (section IV of the paper): partition, worst case and recursion.

Where each part of the paper is, below `search/`:

- section II, partition and meta-graph: decomposition/partition.py: partition, contract
- section III, the problem's data: problem.py: Problem
- equation 1, 2, a path's cost and reward, and the team's path: travel.py: Travel.routes_along
- equation 3, the team's reward: travel.py: reward_of
- equation 4, the optimum: exact.py: optimal_stops
- equation 5, 6, a meta-vertex's worst-case reward and cost: decomposition/part_solver.pyx: PartSolver
- equation 7, worst-case edge costs: decomposition/distances.pyx: Distances
- equation 8, 9, 10, the best-case meta-problem: bounds/best_case.py: best_case_problem
- equation 11, Theorem 1: the lower bound, its path, the upper bound: solve_worst_case, Travel.stitch, best_case_bound
- equation 12, 13, recursion on subgraphs and the meta-graph: decomposition/tree.py: build_tree
- section VI, the cut cost: decomposition/partition.py: cut_costs
- section VI, post-processing: refinement/: refine
- section VII, partial reward; a less optimistic bound: PartSolver; bounds/flow_bound.py: flow_bounds

Where the code departs from the paper, and why:

- The team graph is never built, and robots do not move in step. It has n^s vertices. Waiting is free in the paper, so
  timing changes neither cost nor reward.
- Occupancy counts the robots that search a vertex, whenever they do. Robots that share a meta-vertex each take their
  own subpath and need not wait for each other.
- The distance in equation 7 includes the vertices on the way. A path pays at every visit. Without them the stitched
  plan is over budget.
- Equation 7 is taken for each pair of subpaths, not as a maximum, and joins any two parts. The maximum wastes budget,
  and a robot may cross a part without searching it.
- In a large subgraph, that distance is the length of a path by way of other subpaths' ends. One search of the
  subgraph replaces one for each subpath. The path is real, so the lower bound holds.
- A part has several allocations. One for all parts wastes budget. The paper lists this as future work.
- Subgraphs and meta-graphs are solved heuristically, with work in proportion to their size. The lower bound only
  needs a feasible plan. So the time is near-linear at any depth.
- A meta-problem keeps at most 2,000 subpaths, those of its richest parts. No table may grow with n². With `--levels
  0`, a larger graph is planned on its 2,000 richest vertices.
- The best case is solved exactly up to 11 rewarding parts, and otherwise bounded by its knapsack. It is taken on one
  tier only. A heuristic's reward is no upper bound, and a coarser partition is only looser.
- In the best case, robots may share a part, which costs the least over all occupancies. Two robots may start in one
  part, and a joint search may be the cheaper.
- By default the tree is made by merging, and not from eigenvectors. It takes linear time, gives every size of part at
  once, and can be mended where the graph changes.
- Rewards are scaled before the cut cost. With probabilities near 0.001, every cut would cost about 1.
- Eigenvectors come from a coarsened graph and are smoothed back. More than 32 parts are cut in two rounds. The time
  stays near-linear.
- Stray pieces of a part join a neighbour, and each component has parts of its own. A part must be connected. So the
  number of parts can differ from the one asked for.
"""
