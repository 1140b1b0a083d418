"""The size and power of the unit-root tests with covariates and Fourier terms, at 5%."""

from benchmarks.designs import autoregression, galvao, shift
from benchmarks.shared import at_quantile, default_tests, rates, rejects
from benchmarks.simulation import Study, expect, grid, rejections, show, size_of
from benchmarks.stress.unit_root import series
from qarstats import CovariateQAR, Fourier, FourierQAR, QuantileAR
from qarstats.unit_root.adaptive import AdaptiveTest

study = Study(__doc__)


def all_tests(rng, model, reps=19):
    design = model.specification.design
    return rejects(rng, design, default_tests(design), reps)


def nine_deciles(rng, law):
    results = QuantileAR(autoregression(rng, 200, 1.0, law)).fit()
    test = results.unit_root_test(reps=299, rng=rng, n_jobs=1)
    return {"pvalue": test.pvalue.min(), "adjusted_pvalue": test.adjusted_pvalue.min()}


@study.part
def scanning():
    """Some decile rejects a true unit root: n = 200, 299 replicates"""
    show(rejections(study.run(nine_deciles, grid(law=["Gaussian"]), 600)))


def with_covariate(rng, root, a12, a21):
    y, x = galvao(rng, root, a12, a21, "t(3)")
    return all_tests(rng, CovariateQAR(y, x, exog_lags=1, trend="ct"))


@study.part
def covariate():
    """CovariateQAR on Galvao's design with t(3) shocks, n = 100"""
    cells = grid(root=[1.0], a12=[0.6], a21=[0.6, -0.3])
    cells += grid(root=[0.95], a12=[0.6], a21=[0.6])
    show(rates(study.run(with_covariate, cells, 600)))


def with_wave(rng, model, wave, amplitude):
    y, x = series(rng, "CovariateQAR", rng.standard_normal(200))
    y += shift(200, wave, amplitude)
    if model == "FourierQAR":
        return all_tests(rng, FourierQAR(y))
    return all_tests(rng, CovariateQAR(y, x, terms=[Fourier()]))


@study.part
def fourier_size():
    """A unit root with Fourier terms, alone and beside a covariate; n = 200"""
    cells = grid(model=["FourierQAR"], wave=["k=1", "k=3"], amplitude=[10])
    cells += grid(model=["CovariateQAR"], wave=["k=1"], amplitude=[0, 10])
    show(size_of(rates(study.run(with_wave, cells, 600))))


def with_shift(rng, shape, size):
    y, row = autoregression(rng, 200, 0.85) + shift(200, shape, size), {}
    for model in (FourierQAR(y), QuantileAR(y, trend="ct")):
        name = type(model).__name__
        tests = {
            f"{name}, adaptive": AdaptiveTest(),
            f"{name}, t 0.5": at_quantile(0.5),
        }
        row |= rejects(rng, model.specification.design, tests, 39)
    return row


@study.part
def fourier_power():
    """A root of 0.85 and a trend, n = 200, 39 replicates"""
    cells = grid(shape=["k=1"], size=[0, 10]) + grid(shape=["logistic"], size=[10, 30])
    show(expect(rates(study.run(with_shift, cells, 400)), low=0.25))


if __name__ == "__main__":
    study.main()
