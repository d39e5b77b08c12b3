name: old
runs: 20
sweeps:
  grid: {model: capacity.yaml, start: {X: 5, Y: 5}, axes: {V: [11, 8]}}
