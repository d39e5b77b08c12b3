# A public good whose benefit saturates, so that growth is bounded at any production rate.
name: saturating
species: [X, Y, Q]
phenotypes: [X, Y]
size: V
parameters: {V: 30, b: 1, r: 3, K: 1, kappa: 1, p: 2, delta: 5, epsilon: 0.01}
reactions:
  - {reaction: X -> 2 X, rate: (b*(1 - epsilon) + r*Q/(K*V + Q))*X}
  - {reaction: X -> 0, rate: kappa*(X + Y)*X/V}
  - {reaction: Y -> 2 Y, rate: (b + r*Q/(K*V + Q))*Y}
  - {reaction: Y -> 0, rate: kappa*(X + Y)*Y/V}
  - {reaction: X -> X + Q, rate: p*X}
  - {reaction: Q -> 0, rate: delta*Q}
initial: {X: 10, Y: 10}
