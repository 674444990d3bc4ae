# The default configuration, which reproduces the paper. A file given with --configfile needs only
# the keys that it changes. experiments/settings.py is the schema; docs/reproduce.md lists the keys.

seed: 0
solver: null  # MOSEK or CLARABEL, for every SDP; null takes MOSEK if it is licensed

grcar:
  sizes: [10, 20, 30, 40, 50, 100]  # Theorems 1 and 2
  sdp_sizes: [10, 20, 30, 40, 50]   # Theorem 3's SDP, at the worst frequency
  curve_size: 50                    # the figure of the norm against delta

design:
  starts: 10
  time_limit: null  # seconds for each start; with a limit, results depend on the machine's load

youla:
  order: 9  # of the basis

tradeoff:
  points: 5  # between the Kreiss design and the peak-growth design

attraction:
  directions: 120
  radii: 161

# Your own plants, each a file name or a mapping:
#   - {file: wing.mat, name: Wing, order: 2, decay: 0.01, radius: 500}
plants: []
