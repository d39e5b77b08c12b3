"""When a run stops."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ssr_core.documents import Integer, Number, Schema


@dataclass(frozen=True)
class Fixation:
    """When one phenotype is lost."""


class SampleTimes(Schema):
    """At the last of some evenly spaced times, at each of which the counts are recorded."""

    until: Annotated[Number, Field(gt=0)]
    samples: Annotated[Integer, Field(ge=2, le=10**7)] = 101

    def times(self) -> NDArray[np.float64]:
        """Each is rounded once, so that a finer sampling meets the very same times."""
        top, bottom = (Fraction(repr(self.until)) / (self.samples - 1)).as_integer_ratio()
        return np.array([top * index / bottom for index in range(self.samples)])


Stop = Fixation | SampleTimes
