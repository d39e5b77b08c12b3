name: oregonator
species: [X, Y, Z]
parameters: {s: 77.27, q: 8.375e-6, w: 0.161}
reactions:
  - {reaction: 0 -> X, rate: s*(Y + X)}
  - {reaction: X -> 0, rate: s*X*(Y + q*X)}
  - {reaction: 0 -> Y, rate: Z/s}
  - {reaction: Y -> 0, rate: Y*(1 + X)/s}
  - {reaction: 0 -> Z, rate: w*X}
  - {reaction: Z -> 0, rate: w*Z}
initial: {X: 1, Y: 2, Z: 3}
