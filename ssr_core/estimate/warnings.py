"""The warnings that go with an answer."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssr_core.model.caveats import Caveat, sentences
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.model.validity import Values
from ssr_core.model.wrong_question import check_question
from ssr_core.theory.depth import check_depth


class Warnings(NamedTuple):
    """At each of several points."""

    about_question: list[Caveat]  # these withhold the verdict
    about_theory: list[Caveat]

    @classmethod
    def check(
        cls,
        model: Model,
        values: Values,
        lattice: Lattice,
        invaders: Sequence[str],
        counts: Mapping[str, int] | None,
        by_theory: bool,
    ) -> "Warnings":
        """For runs from `counts`, or else from one mutant of each of the `invaders`."""
        if by_theory:  # it rests on both residents
            question = check_question(model, values, model.phenotypes, counts)
            return cls(question, check_depth(model, values, lattice))
        residents = [] if counts else list(map(model.rival, invaders))
        return cls(check_question(model, values, residents, counts), [])

    @property
    def caveats(self) -> list[Caveat]:
        return self.about_question + self.about_theory

    def at(self, point: int) -> list[str]:
        return sentences(self.caveats, point)

    def withhold(self, favoured: NDArray[np.object_]) -> NDArray[np.object_]:
        """No one is favoured where the question is the wrong one."""
        wrong = np.any([caveat.applies for caveat in self.about_question], axis=0)
        return np.where(wrong, np.array(None), favoured)
