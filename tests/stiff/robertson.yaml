name: robertson
species: [A, B, C]
reactions:
  - {reaction: A -> B, rate: 0.04*A}
  - {reaction: B -> C, rate: 3e7*B^2}
  - {reaction: B + C -> A + C, rate: 1e4*B*C}
initial: {A: 1}
