"""**A wide range of costs.** Fig 2 with ε up to 1/R², well past the small costs that the
approximate theory assumes. Growth is unbounded in the black region, where κδ < r p_x.
"""

from ssr_core.paper.figures.fig2 import draw as draw
from ssr_core.paper.requirements import PLANE, Requirements, SweepWith

REQUIRES = Requirements(
    {"fig_wide_cost_theory": SweepWith(PLANE, by_theory=None), "fig_wide_cost": SweepWith(PLANE)},
    varies=PLANE,
)
