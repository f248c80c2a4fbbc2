"""The statistics of random samples: their errors cover the truth, and what they assume is said."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from femshell.results import statistics_summary, store
from femshell.results.statistics import SHARES, Statistics

DISTRIBUTIONS = {
    "normal": stats.norm(300, 20),
    "long lower tail": stats.weibull_min(10, scale=300),
    "longer lower tail": stats.gumbel_l(300, 20),
    "long upper tail": stats.lognorm(0.25, scale=300),
}


@pytest.mark.parametrize("count", [40, 200])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_errors_cover_the_truth_about_as_often_as_they_should(name, count):
    """One standard deviation should cover it 68% of the time, and two 95%. A very long tail falls short of that."""
    truth = DISTRIBUTIONS[name]
    found = [Statistics.of(list(loads)).quantiles for loads in truth.rvs((500, count), random_state=1)]
    for share in SHARES:
        misses = np.array([abs(at[share].value - truth.ppf(float(share))) / at[share].error for at in found])
        assert 0.55 < np.mean(misses < 1) < 0.79
        assert np.mean(misses < 2) > (0.78 if name == "longer lower tail" else 0.85)


def test_samples_without_a_load_keep_their_place_and_are_counted_aloud():
    some, whole = Statistics.of([3.0, None, 1.0, math.nan, 2.0]), Statistics.of([1.0, 2.0, 3.0])
    assert some.loads == [3.0, None, 1.0, None, 2.0]
    assert (some.mean, some.deviation, some.quantiles) == (2.0, 1.0, whole.quantiles)
    assert "Of the 5 samples, 2 failed or did not buckle" in statistics_summary.summary(some, None)
    assert "failed" not in statistics_summary.summary(whole, None)


@pytest.mark.parametrize(("count", "beyond"), [(10, "At 1% and 5% the"), (40, "At 1% the"), (99, None)])
def test_a_quantile_beyond_the_samples_is_named(count, beyond):
    text = statistics_summary.summary(Statistics.of(list(np.linspace(1, 2, count))), 4.0)
    assert beyond in text if beyond else "beyond" not in text


@pytest.mark.parametrize("loads", [[None], [2.0, None], [2.0, 2.0], [1.0, 2.0]])
def test_the_fewest_samples_give_strict_json_and_a_summary(loads):
    found = Statistics.of(loads)
    stored = json.loads(store.dumps(found.to_json()))
    assert list(stored) == ["loads", "mean", "deviation", "quantiles"]
    assert Statistics.from_json(stored).to_json() == stored
    assert "nan" not in statistics_summary.summary(found, 4.0)


def test_samples_that_a_stopped_run_did_not_reach_have_not_failed():
    text = statistics_summary.summary(Statistics.of([2.0, None, None, None], unfinished=[2, 3]), None)
    assert "stopped with 2 of its 4 samples still to do" in text
    assert "1 failed or did not buckle" in text
