"""What release 0.1.0 gave, held for every later one. It wrote all that is in `released/`."""

import json

import numpy as np
import pytest
from seeded import CASES, RECORD, RELEASED, TOLERANCES

import ssr_core
from ssr_core import versions

RECORDED = json.loads(RECORD.read_text())


@pytest.mark.parametrize(("method", "case"), [(m, case) for m in CASES for case in CASES[m]])
def test_seeded_results_change_only_with_their_version(method, case):
    found, expected = CASES[method][case](), RECORDED[method]["results"][case]
    np.testing.assert_allclose(
        np.array(found, float), np.array(expected, float), rtol=TOLERANCES.get(method, 0)
    )


def test_each_method_is_recorded_at_its_version():
    recorded = {method: own["version"] for method, own in RECORDED.items()}
    assert recorded == versions.current(*versions.CHANGES), "run tests/seeded.py"


def test_results_keep_their_keys():
    comparison = ssr_core.compare(runs=10, seed=1)
    found = {
        "Estimate": comparison.estimates["X"].to_dict(),
        "Comparison": comparison.to_dict(),
        "CriticalCost": ssr_core.critical_cost(method="theory").to_dict(),
        "Reduction": ssr_core.reduce(seconds=0).to_dict(),
        "paths": ssr_core.simulate(until=1).attrs["provenance"],
    }
    for kind, keys in json.loads((RELEASED / "keys.json").read_text()).items():
        assert set(keys) <= set(found[kind])
