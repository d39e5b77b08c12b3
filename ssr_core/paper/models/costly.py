"""What the closed forms of the paper's two models share: X pays the cost `epsilon`."""

from ssr_core.theory.fixation import Diffusion


class CostlyX(Diffusion):
    cost = "epsilon"
    search_from = 0.0  # the residents of every grid exist there

    def search_range(self, guess: float) -> tuple[float, float]:
        highest = float(1 - 2.5 / self.size("X"))  # X still has a resident population
        reach = float(max(abs(guess), 1 / self.size("Y")))
        # Rounded, so that the points searched do not depend on the last bit of a logarithm.
        low, high = (float(f"{end:.3g}") for end in (guess - 1.25 * reach, guess + reach))
        return min(low, highest - reach), min(high, highest)
