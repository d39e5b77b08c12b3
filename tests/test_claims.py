"""How a claim is judged."""

import math

import pandas as pd
import pytest

from ssr_core.paper.figures.claims import points_ranked
from ssr_core.paper.verdicts import Finding, judge


@pytest.mark.parametrize(
    ("found", "allowed", "verdict"),
    [
        (Finding(2.1, 1.85, 2.15), {"near": 2}, "holds"),
        (Finding(2.1, 2.0, 2.25), {"near": 2}, "cannot tell"),
        (Finding(2, 1, 3), {"near": 2}, "cannot tell"),
        (Finding(-1.7, -1.75, -1.65), {"near": -2}, "fails"),
        (Finding(1, 0, 2), {"above": 0}, "cannot tell"),
        (Finding(0), {"above": 0}, "fails"),
        (Finding(-1, -2, -0.1), {"below": 0}, "holds"),
        (Finding(math.nan), {"below": 0}, "cannot tell"),
        (Finding(4, 3, 5).over(Finding(2, 1.9, 2.1)), {"above": 1.42}, "holds"),
        (Finding(4, 3, 5).over(Finding(2, 1.9, 2.1)), {"above": 1.43}, "cannot tell"),
        (Finding(4, 3, 5).over(Finding(2, 0, 2.1)), {"below": 1e9}, "cannot tell"),
    ],
)
def test_a_verdict_needs_the_whole_interval(found, allowed, verdict):
    assert judge("", "", "", found, **allowed).verdict == verdict


@pytest.mark.parametrize(
    ("possible", "verdict"),
    [(["A", "AB"], "holds"), (["A", "AG"], "cannot tell"), (["GH"], "fails"), ([], "cannot tell")],
)
def test_an_unresolved_ranking_is_no_evidence(possible, verdict):
    found = points_ranked(pd.DataFrame({"possible": possible}), "GH")
    assert judge("", "", "", found, exactly=0).verdict == verdict
