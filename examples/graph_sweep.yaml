# snakemake --configfile examples/graph_sweep.yaml
name: graphs
runs: 10000
sweeps:
  # Does the shape matter? Four patches each, so the plot goes by their labels.
  by_shape:
    axes:
      lattice: [2x2, line:4, star:4, complete:4, examples/river.csv]
    set: {p_x: 6e-5, epsilon: 0.02}
  # How does the number of leaves matter to a mutant that arises in the hub?
  from_the_hub:
    patch: 0
    axes:
      lattice: [1x1, star:3, star:5, star:9]
    set: {p_x: 6e-5, epsilon: 0.02}
