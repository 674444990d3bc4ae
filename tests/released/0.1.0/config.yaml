# Every key of this release's configuration.
preset: quick
seed: 3
grcar: {sizes: [10, 20], sdp_sizes: [10], curve_size: 20}
design: {starts: 1, time_limit: 60}
youla: {order: 2}
tradeoff: {points: 1}
attraction: {directions: 8, radii: 5}
plants:
  - file: plant.json
    name: Wing
    order: 1
    decay: 0.01
    radius: 50
    starts: 1
    objectives: [kreiss, numerical_abscissa, h2_matching, worst_energy, peak_growth]
    youla: true
benchmark:
  sizes: [10]
  gallery: {grcar: [4], convection_diffusion: [4], orr_sommerfeld: [8], damped_beam: [4], jordan_block: [4]}
  matrices: [{file: plant.json, name: Wing, variable: A, discrete: false}]
  methods: [hinf, mu, baseline, grid]
  grid_points: 5
