# A coarse preview of the figures: about three minutes on two cores.
name: quick
seed: 2016
runs: 1500

sweeps:
  fig2:
    method: martingale
    runs: 5000
    axes:
      p_x: {from: 0, to: 1.2e-4, points: 13}
      epsilon: {from: 0, to: 0.1, points: 11}
  fig2_theory:
    method: theory
    axes: &fine
      p_x: {from: 0, to: 1.2e-4, points: 81}
      epsilon: {from: 0, to: 0.1, points: 81}

  fig3a:
    axes: &simulated
      p_x: {from: 0, to: 1.2e-4, points: 5}
      epsilon: {from: 0, to: 0.1, points: 6}
    lattice: 4x4
    method: martingale
    set: {m: 3.7e-8, D: 0}
  fig3b: {axes: *simulated, lattice: 4x4, method: martingale, set: {m: 3.7e-7, D: 2.2e-5}}
  fig3c: {axes: *simulated, lattice: 4x4, method: martingale, set: {m: 3.7e-5, D: 2.2e-5}}
  fig3d: {axes: *simulated, lattice: 4x4, method: martingale, set: {m: 3.7e-7, D: 2.2e-3}}
  fig3_theory: {axes: *fine, lattice: 4x4, method: theory}

  # Three contests among a non-producer y, a producer x and a hyper-producer u.
  # In each, the model's X plays the first of the pair and its Y the second.
  fig5_xy:
    method: theory
    axes: &producer
      production: {from: 0, to: 8.4e-5, points: 85}
      cost: {from: 0, to: 0.1, points: 51}
    set: {p_x: production, epsilon: cost}
  fig5_uy:
    method: theory
    axes: &hyper_producer
      <<: *producer
      a_b: [1.3, 3]
      a_p: [1.5]
    set: {p_x: a_p*production, epsilon: a_b*cost}
  fig5_ux:
    method: theory
    axes: *hyper_producer
    set: {p_x: a_p*production, epsilon: a_b*cost, p_y: production, epsilon_y: cost}

  # For the figure of the theory's error.
  precise:
    method: martingale
    runs: 5000
    axes:
      p_x: {from: 0, to: 1.2e-4, points: 13}
      epsilon: {from: 0, to: 0.1, points: 11}
  precise_boundary:
    method: martingale
    runs: 5000
    critical: epsilon
    axes:
      p_x: {from: 0, to: 1.2e-4, points: 13}
