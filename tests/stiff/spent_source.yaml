# B is spent at once, and LSODA then misses that A is stiff.
name: spent_source
species: [A, B, C, D, E, G]
reactions:
  - {reaction: A -> E, rate: 0.286*A}
  - {reaction: E + D -> G, rate: 0.595*E*D}
  - {reaction: B -> E, rate: 2.14e4*B}
  - {reaction: D + D -> A, rate: 171*D*D}
  - {reaction: B -> A, rate: 3.35e4*B}
  - {reaction: A -> D, rate: 1.12e4*A}
  - {reaction: B -> C, rate: 1.82*B}
initial: {A: 100, B: 50, C: 10}
