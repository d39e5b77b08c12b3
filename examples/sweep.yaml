# snakemake --configfile examples/sweep.yaml
name: examples
runs: 4000
sweeps:
  yields:
    model: examples/yields.yaml
    method: martingale
    axes:
      yield_x: {from: 0.4, to: 1, points: 13}
      epsilon: {from: 0, to: 0.025, points: 11}
  saturating:
    model: examples/saturating.yaml
    method: martingale
    critical: epsilon
    axes:
      p: {from: 0.2, to: 20, points: 7, scale: log}
