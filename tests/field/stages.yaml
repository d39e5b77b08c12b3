# Three phenotypes, one of two stages. tests/plain_gillespie.py writes it out by hand.
name: stages
species: [J, A, Y, Z]
phenotypes: {X: [J, A], Y: [Y], Z: [Z]}
parameters: {K: 4, m: 0.3}
define: {crowding: (A + Y + Z)/K}
reactions:
  - {reaction: A -> A + J, rate: 1.5*A}
  - {reaction: J -> A, rate: 2*J}
  - {reaction: A -> 0, rate: A*crowding}
  - {reaction: Y -> 2 Y, rate: Y}
  - {reaction: Y -> 0, rate: Y*crowding}
  - {reaction: Z -> 2 Z, rate: 1.2*Z}
  - {reaction: Z -> 0, rate: Z*crowding}
dispersal: {J: m, Y: m, Z: m}
