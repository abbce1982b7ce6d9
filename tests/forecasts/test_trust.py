import numpy as np
import pytest
from scipy.optimize import nnls

from sohopy.forecasts.auto.trust import _least_squares


@pytest.mark.parametrize("sources", [2, 3, 5, 12])
def test_the_weights_are_those_of_scipys_nonnegative_least_squares(sources):
    rng = np.random.default_rng(sources)
    for _ in range(50):
        errors = rng.normal(size=(sources, 8)) * 0.3 + rng.normal(size=8) * rng.uniform(0.2, 2, (sources, 1))
        products = errors @ errors.T / np.square(errors).sum()
        root = np.linalg.cholesky(products + 0.01 * np.eye(sources))
        expected = nnls(root.T, np.linalg.solve(root, np.ones(sources)))[0]
        assert _least_squares(products) == pytest.approx(expected / expected.sum(), abs=1e-7)
