# Two strains compete for one resource, S. X wastes less of it, and so lives at a higher density, but
# takes it up more slowly. Without noise the faster Y always wins.
name: yields
species: [X, Y, S]
phenotypes: [X, Y]
size: V
parameters:
  V: 50           # volume
  supply: 2       # inflow of the resource, per unit volume
  loss: 1         # rate at which unused resource washes out
  uptake: 5       # births per individual, per unit density of the resource
  death: 1
  yield_x: 0.9    # births per unit of resource used
  yield_y: 0.4
  epsilon: 0.01   # fraction of the uptake that X gives up
  m: 1e-3
reactions:
  - {reaction: 0 -> S, rate: supply*V}
  - {reaction: S -> 0, rate: loss*S}
  - {reaction: X + S -> 2 X, rate: (1 - epsilon)*uptake*S*X/V}
  - {reaction: X + S -> X, rate: (1/yield_x - 1)*(1 - epsilon)*uptake*S*X/V}
  - {reaction: X -> 0, rate: death*X}
  - {reaction: Y + S -> 2 Y, rate: uptake*S*Y/V}
  - {reaction: Y + S -> Y, rate: (1/yield_y - 1)*uptake*S*Y/V}
  - {reaction: Y -> 0, rate: death*Y}
dispersal: {X: m, Y: m}
initial: {X: 10, Y: 10, S: 100}
limits: [V > 0, yield_x > 0, yield_x <= 1, yield_y > 0, yield_y <= 1, epsilon < 1]
