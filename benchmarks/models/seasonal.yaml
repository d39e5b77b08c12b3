# X's birth rate follows the seasons, and Y's is steady.
name: seasonal
species: [X, Y]
phenotypes: [X, Y]
parameters: {K: 200, b: 1, s: 0.01, a: 0.5, period: 10}
reactions:
  - {reaction: X -> 2 X, rate: b*(1 + s)*(1 + a*sin(2*pi*time/period))*X}
  - {reaction: X -> 0, rate: X*(X + Y)/K}
  - {reaction: Y -> 2 Y, rate: b*Y}
  - {reaction: Y -> 0, rate: Y*(X + Y)/K}
