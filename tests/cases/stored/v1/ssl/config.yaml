version: 1
task: ssl
methods: [hgl]
trials: 2
seed: 0
solver: auto
tol: null
max_iter: 20000
certify: false
data: ../pairs.npz
data_dir: null
target: null
graph:
  k: [8, 12]
  sigma_rank: 4
  candidates: null
  weights: gaussian
  symmetric: false
  search: exact
  features: raw
rates: []
labels_per_class: [2]
center: false
priors: null
rounds: 0
