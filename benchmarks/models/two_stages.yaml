# Juveniles mature into adults, which breed and are crowded.
name: two_stages
species: [Jx, Ax, Jy, Ay]
phenotypes: {X: [Jx, Ax], Y: [Jy, Ay]}
parameters: {K: 200, b: 1, s: 0.01, g: 2}
reactions:
  - {reaction: Ax -> Ax + Jx, rate: b*(1 + s)*Ax}
  - {reaction: Jx -> Ax, rate: g*Jx}
  - {reaction: Ax -> 0, rate: Ax*(Ax + Ay)/K}
  - {reaction: Ay -> Ay + Jy, rate: b*Ay}
  - {reaction: Jy -> Ay, rate: g*Jy}
  - {reaction: Ay -> 0, rate: Ay*(Ax + Ay)/K}
