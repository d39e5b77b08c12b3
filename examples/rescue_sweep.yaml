# snakemake --configfile examples/rescue_sweep.yaml
name: rescue
runs: 4000
sweeps:
  by_mutation:
    model: examples/rescue.yaml
    win: M >= 200
    lose: M + W == 0
    axes:
      u: {from: 1e-6, to: 1e-2, points: 9, scale: log}
  by_mutation_and_advantage:
    model: examples/rescue.yaml
    win: M >= 200
    lose: M + W == 0
    axes:
      u: {from: 1e-6, to: 1e-2, points: 9, scale: log}
      s: {from: 0.05, to: 0.5, points: 10}
