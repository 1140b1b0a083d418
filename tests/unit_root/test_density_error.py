import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from qarstats import QuantileAR
from qarstats.bootstrap import limit
from qarstats.regression.density import fit_process
from qarstats.regression.regression import Regression
from qarstats.unit_root.asymptotics import density_error
from tests.oracles import policy_rate

RULE, QUANTILES = ("bofinger", 1.0), np.array([0.1, 0.5])


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3)])
def test_it_is_the_error_that_simulation_shows(law):
    shocks = law.rvs((600, 400), random_state=np.random.default_rng(0))

    def regression(rows):
        return Regression(np.ones((len(rows), 1, 400)), rows, 1, np.arange(400))

    density = fit_process(regression(shocks), QUANTILES, RULE).density
    quotient = law.pdf(law.ppf(QUANTILES)) / density
    errors = [density_error(regression(u[None]), QUANTILES, RULE) for u in shocks[:100]]
    bias, noise = np.mean(errors, axis=0)
    assert_allclose(bias, 1 / quotient.mean(axis=0), atol=0.03)
    assert_allclose(noise, quotient.std(axis=0) / quotient.mean(axis=0), rtol=0.12)


def test_the_law_is_that_of_the_product():
    rng, law = np.random.default_rng(0), limit.tabulated(0)
    t = 0.8 * rng.choice(law.ratio, 200_000) + 0.6 * rng.standard_normal(200_000)
    quotient = stats.lognorm(np.log(1.09) ** 0.5, scale=1.09**-0.5)
    assert (quotient.mean(), quotient.std()) == pytest.approx((1, 0.3))
    product = 0.7 * t / quotient.rvs(200_000, random_state=rng)
    ours = law.with_error(0.7, 0.3).quantile(0.05, 0.8)
    assert ours == pytest.approx(np.quantile(product, 0.05), abs=0.03)


def test_ties_leave_the_law_alone():
    design = QuantileAR(policy_rate(), lags=1).specification.design
    assert_allclose(density_error(design.observed, QUANTILES, RULE), [[1, 1], [0, 0]])


def test_the_pvalue_and_the_critical_values_agree(bill):
    for statistic in "t", "coef":
        test = bill.unit_root_test(statistic, method="asymptotic")
        assert (test.critical_values["5%"] > test.statistic).equals(test.pvalue < 0.05)
