# Runs every rule on small problems, to check an installation. It is not a reproduction: the
# scorecard leaves out what this run cannot judge, and says so.
preset: quick
grcar: {sizes: [10, 20], sdp_sizes: [10], curve_size: 20}
design: {starts: 1}
youla: {order: 2}
tradeoff: {points: 1}
attraction: {directions: 24, radii: 13}
