# kreiss reproduce study --configfile examples/sweep.yaml -- sweeps
sweeps:
  - name: transport
    function: transport.py:operator
    fixed: {n: 30}
    grid:
      diffusion: {start: 0.02, stop: 0.1, count: 17, log: true}
      reaction: {start: 1, stop: 9, count: 17}
