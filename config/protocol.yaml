# Figs 2 and 3 by the paper's own protocol: 2,000 counted runs each way in every cell.
# It takes about a core-hour, and its figures are noisy. config.yaml makes them without the noise.
name: protocol
seed: 2016
runs: 2000

sweeps:
  fig2:
    axes: &simulated
      p_x: {from: 0, to: 1.2e-4, points: 21}
      epsilon: {from: 0, to: 0.1, points: 21}
  fig2_theory:
    method: theory
    axes: &fine
      p_x: {from: 0, to: 1.2e-4, points: 81}
      epsilon: {from: 0, to: 0.1, points: 81}
  fig3a: {axes: *simulated, lattice: 4x4, set: {m: 3.7e-8, D: 0}}
  fig3b: {axes: *simulated, lattice: 4x4, set: {m: 3.7e-7, D: 2.2e-5}}
  fig3c: {axes: *simulated, lattice: 4x4, set: {m: 3.7e-5, D: 2.2e-5}}
  fig3d: {axes: *simulated, lattice: 4x4, set: {m: 3.7e-7, D: 2.2e-3}}
  fig3_theory: {axes: *fine, lattice: 4x4, method: theory, set: {m: 3.7e-8, D: 0}}
