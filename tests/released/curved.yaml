# Rates that subtract, divide by counts and use every function of the first release.
name: curved
species: [X, Y, H]
phenotypes: [X, Y]
parameters: {K: 12, s: 0.05, m: 0.02}
reactions:
  - {reaction: X -> 2 X, rate: "(1 + s)*X*max(0, 1 - (X + Y)/(2*K + H))"}
  - {reaction: Y -> 2 Y, rate: "Y*max(0, 1 - (X + Y)/(2*K + H))"}
  - {reaction: X -> 0, rate: X*exp(-1/(1 + H))^0.7/2}
  - {reaction: Y -> 0, rate: Y*exp(-1/(1 + H))^0.7/2}
  - {reaction: X -> X + H, rate: "sqrt(X)*min(X, 1)*log(2 + Y)"}
  - {reaction: 2 H -> H, rate: H*abs(H - 1)}
dispersal: {X: m, Y: m}
initial: {X: 5, Y: 5}
