name: old
runs: 200
sweeps:
  counted: {axes: {epsilon: [0, 0.05]}, set: {R: 1, m: 1e-6}}
  spatial: {lattice: 2x2, set: {R: 1, p_x: 5e-5}}
  stationary: {start: quasi_stationary, set: {R: 1, p_x: 5e-5}}
  scored: {method: martingale, set: {R: 1}}
  solved: {method: exact, set: {R: 1, p_x: 2e-5}}
  root: {method: martingale, critical: epsilon, runs: 1000, set: {R: 1, p_x: 3e-5}}
paths:
  finished: {until: 1e5, samples: 3, runs: 2}
  reduced: {method: reduced, model: lotka_volterra, until: 1, samples: 3}
  # The release stopped this one half-way, by `max_events: 3000`.
  half_done: {lattice: 4x5, until: 4e5, samples: 5, snapshots: true}
