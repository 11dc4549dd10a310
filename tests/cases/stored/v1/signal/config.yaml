version: 1
task: signal
methods:
- gl
- {name: game, p: 4, lam: 0.1}
trials: 1
seed: 0
solver: auto
tol: null
max_iter: 20000
certify: false
points: 60
labels:
- [0.08, 0.2]
- [0.25, 0.8]
- [0.42, 0.35]
- [0.58, 1.0]
- [0.75, 0.0]
- [0.92, 0.6]
graph: {k: 12, sigma_rank: 20, candidates: null, weights: unit, symmetric: false,
  search: tree}
