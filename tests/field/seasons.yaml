# Something of every kind that has to do with time. tests/plain_gillespie.py writes it out by hand.
name: seasons
species: [X, Y]
phenotypes: [X, Y]
parameters: {a: 0.9, w: 2, K: 6, tau: 1.5, keep: 0.7, top: 9, boost: 1, m: 0.2}
define: {crowding: (X + Y)/K}
reactions:
  - {reaction: X -> 2 X, rate: (1.2 + a*sin(w*time))*X}
  - {reaction: X -> 0, rate: X*crowding}
  - {reaction: Y -> 2 Y, rate: boost*Y}
  - {reaction: Y -> 0, rate: Y*crowding}
events:
  - {every: tau, dilute: keep}
  - {when: X + Y >= top, set: {Y: 1, boost: boost/2}}
dispersal: {X: m, Y: m}
initial: {X: 2, Y: 4}
