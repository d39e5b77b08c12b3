# E is fast, and falls eighty powers of ten below the F that it feeds.
name: rare_and_fast
species: [A, B, C, D, E, F, G]
reactions:
  - {reaction: E -> F, rate: 181*E}
  - {reaction: D -> B, rate: 1.34*D}
  - {reaction: C -> G, rate: 0.0814*C}
  - {reaction: B + B -> F + C, rate: 15.1*B*B}
  - {reaction: F + B -> E + G, rate: 1.52*F*B}
  - {reaction: F -> G, rate: 0.259*F}
  - {reaction: A + E -> F + F, rate: 2.78e4*A*E}
  - {reaction: G + B -> B + F, rate: 0.267*G*B}
  - {reaction: B + B -> F, rate: 5.79e4*B*B}
initial: {A: 100, B: 50, C: 10}
