# Three numerical tests of the paper's main theorem, on the square [-1, 1]^2.
version: 1
task: continuum

p: 6
kernel: flat        # or gaussian, exp(-(t / width)^2)
width: 0.5
tilt: 0.6           # the non-uniform density is (1 + tilt * x) / 4
methods: [gl, hgl]
trials: 3

# Each study has the radius eps = radius * (n / 2000)^-decay. The theorem needs 0 < decay < 1/4.
# Give a study no sizes to skip it.
consistency:        # the scaled operator against L_p, on a smooth function
  sizes: [1000, 4000, 16000, 64000]
  radius: 0.35
  decay: 0.16
exact:              # r^((p-d)/(p-1)), imposed on r < 0.2 and r > 0.9
  sizes: [2000, 8000, 32000, 128000]
  radius: 0.16
  decay: 0.25
neumann:            # four fixed labels and a free boundary, against finite elements
  sizes: [4000, 16000, 64000]
  radius: 0.13
  decay: 0.2

seed: 0
solver: auto        # or fixed-point, the paper's plain iteration
tol: null           # a share of the label range; null means 1e-3 (auto) or 1e-4 (fixed-point)
max_iter: 20000
certify: false      # also prove bounds on each exact solution
