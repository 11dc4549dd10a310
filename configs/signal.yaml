# The six models of the paper's Figure 1, on a 1D signal.
version: 1
task: signal

points: 1280        # uniform on [0, 1], the labelled ones included
# [position, value]. The paper does not give its labels; these are our choice.
labels: [[0.08, 0.2], [0.25, 0.8], [0.42, 0.35], [0.58, 1.0], [0.75, 0.0], [0.92, 0.6]]
methods:
  - gl
  - {name: p-laplace, p: 4}
  - infinity
  - {name: game, p: 4, lam: 0.1}  # the paper gives neither p nor lambda; these are our choice
  - {name: hypergraph-energy, p: 2}
  - hgl
trials: 5

graph:              # any value here can be a list, and every combination is run
  k: 72             # points in each hyperedge
  sigma_rank: 20    # sigma is the distance to this nearest point, counting the point itself
  candidates: null  # or N, to choose among near points only instead of all pairs
  weights: unit     # gaussian or unit
  symmetric: false
  search: tree      # auto, tree, exact or approximate

seed: 0
solver: auto        # or fixed-point, the paper's plain iteration
tol: null           # a share of the label range; null means 1e-3 (auto) or 1e-4 (fixed-point)
max_iter: 20000
certify: false      # also prove bounds on each exact solution
