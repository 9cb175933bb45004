import numpy as np
import pytest
from scipy import optimize, stats

from smodels_taco import FitError
from smodels_taco.statistics.counting import Counting
from smodels_taco.statistics.covariance import Background, Correlated
from smodels_taco.statistics.limits import Inference
from smodels_taco.statistics.toys import Toys, effective_events


def exact_region(counts, background):
    return Counting(*(np.array([float(x)]) for x in (1, counts, background, 1e-20)))


@pytest.mark.parametrize(("counts", "background"), [(0, 0), (0, 1.5), (3, 1.2), (4, 6)])
def test_one_region_gives_the_exact_poisson_limit(counts, background):
    def cls(signal):
        return stats.poisson.cdf(counts, background + signal) / stats.poisson.cdf(
            counts, background
        )

    toys = Toys([exact_region(counts, background).bins()], 40_000)
    assert toys.limit(2.0) == pytest.approx(optimize.brentq(lambda s: cls(s) - 0.05, 0, 30), 0.03)
    assert toys.cls(1.0) == pytest.approx(cls(1.0), abs=0.02)


def test_toys_meet_the_asymptotic_limit_at_large_correlated_counts():
    mean, sigma = np.array([[900.0, 1000, 1200], [50, 60, 70]])
    covariance = np.outer(sigma, sigma) * (0.8 + 0.2 * np.eye(3))
    model = Correlated(Background.from_moments(mean, mean, covariance), np.array([60.0, 0, 10]))
    limit = Inference(model.observed, 1.0).limit()
    assert Toys([model.bins()], 40_000).limit(1.0) == pytest.approx(limit, rel=0.03)


def test_a_deficit_beyond_the_toys_gives_no_limit():
    with pytest.raises(FitError, match="more toys"):
        Toys([exact_region(10, 100).bins()], 1000).limit(1.0)


def test_the_effective_events_of_one_region_are_its_mean():
    assert effective_events([exact_region(0, 3).bins()], 4.0) == pytest.approx(7)
