# Five species, a parameter that is set, and a condition: more columns than the lanes read at once.
name: wide
species: [J, A, Y, Q, P]
phenotypes: {X: [J, A], Y: [Y]}
parameters: {K: 5, boost: 1, m: 0.3}
reactions:
  - {reaction: A -> A + J + Q, rate: 1.5*A}
  - {reaction: J -> A, rate: 2*J}
  - {reaction: A -> 0, rate: A*(A + Y + P)/K}
  - {reaction: Y -> 2 Y, rate: boost*Y}
  - {reaction: Y -> 0, rate: Y*(A + Y)/K}
  - {reaction: Q -> P, rate: Q}
  - {reaction: P -> 0, rate: 2*P}
events:
  - {when: Y >= 8, set: {boost: boost/2}}
dispersal: {J: m, Y: m, P: m}
