# The product of one enzyme is the enzyme of the next step.
name: cascade
species: [S, E, ES, P, T, PT, Q]
parameters: {bind: 1e3, unbind: 1e4, cat: 1}
reactions:
  - {reaction: S + E -> ES, rate: bind*S*E}
  - {reaction: ES -> S + E, rate: unbind*ES}
  - {reaction: ES -> P + E, rate: cat*ES}
  - {reaction: P + T -> PT, rate: bind*P*T}
  - {reaction: PT -> P + T, rate: unbind*PT}
  - {reaction: PT -> P + Q, rate: cat*PT}
  - {reaction: P -> 0, rate: 0.01*P}
initial: {S: 1000, E: 10, T: 500}
