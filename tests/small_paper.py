"""The paper's own config, made small. The last p_x of fig2 is unbounded."""

SWEEPS = """
  fig2: {axes: {p_x: [0, 1e-4, 1.3e-4], epsilon: [0, 0.05]}, runs: 2000}
  fig2_theory: {axes: &few {p_x: {points: 9}, epsilon: {points: 9}}}
  fig3a: &small {axes: {p_x: [0, 1.05e-4], epsilon: [0, 0.06]}, lattice: 2x2}
  fig3b: *small
  fig3c: *small
  fig3d: *small
  fig3_theory: {axes: *few, lattice: 2x2}
  precise: {axes: {p_x: [0, 6e-5], epsilon: [0.01, 0.1]}, runs: 2000}
  precise_boundary: {axes: {p_x: [0, 6e-5]}, runs: 2000}
  fig_wide_cost: {axes: {p_x: [0, 1e-4, 1.5e-4], epsilon: [0, 0.25]}, runs: 1000}
  fig_wide_cost_theory: {axes: *few}
  fig5_check_xy: &check {axes: {production: [5e-5], cost: [0.004, 0.009, 0.08]}, runs: 2000}
  fig5_check_uy: *check
  fig5_check_ux: *check
  fig_lotka_volterra: {axes: {epsilon: {points: 3}}, runs: 5000}
  fig_lotka_volterra_boundary: {axes: {turnover: [0]}, runs: 4000}
  fig_r_k_equal: {axes: &costs {epsilon: [0, 0.02, 0.1]}, runs: 3000}
  fig_r_k_mutant: {axes: *costs, runs: 10000}
  fig_size: {axes: {R: [1, 2, 3.5]}, runs: 1000}
  fig_patches_a: &patches {axes: {lattice: [1x1, ring:2]}, runs: 300}
  fig_patches_b: *patches
  fig_patches_c: *patches
  fig_patches_d: *patches
  fig_patches_critical: {<<: *patches, runs: 1500}
  claim_neutral: {runs: 1000}
  claim_critical_patch: {runs: 2000}
  claim_critical_lattice: {runs: 300, lattice: 2x2}
"""
PATHS = """
  fig1_paths: {runs: 200, samples: 100}
  fig4_paths: &small {lattice: 10x10, until: 4e7, samples: 21}
  fig4_ode: *small
"""
OVERRIDES = ["name=tiny", "runs=300", f"sweeps={SWEEPS}", f"paths={PATHS}"]
