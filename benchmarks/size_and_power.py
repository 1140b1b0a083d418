"""The size and power of the unit-root tests of each model, at the 5% level."""

from benchmarks.designs import autoregression, galvao, shift
from benchmarks.shared import seed_from, unit_root_pvalues
from benchmarks.simulation import Study, grid, rejections, show
from qarstats import CovariateQAR, FourierQAR, QuantileAR

study = Study(__doc__)


def all_tests(rng, model, reps):
    results = model.fit(0.5)
    asymptotic = results.unit_root_test(method="asymptotic").pvalue
    return unit_root_pvalues(results, reps, seed_from(rng)) | {
        "asymptotic t 0.5": asymptotic
    }


def median_test(rng, model):
    return model.fit(0.5).unit_root_test(reps=199, rng=rng, n_jobs=1).pvalue


def plain(rng, root, law):
    return all_tests(
        rng,
        QuantileAR(autoregression(rng, 200, root, law), lags=3),
        99 if root == 1 else 199,
    )


@study.part
def quantile_ar():
    """QuantileAR, n = 200, lags=3; 99 replicates for size and 199 for power"""
    laws = ["Gaussian", "t(3)", "skewed", "GARCH", "break up"]
    cells = grid(root=[1.0], law=laws) + grid(root=[0.95], law=["t(3)"])
    show(
        rejections(study.run(plain, cells, 2000)).drop(
            columns=["any decile", "adjusted"]
        )
    )


def nine_deciles(rng, law):
    results = QuantileAR(autoregression(rng, 200, 1.0, law), lags=3).fit()
    test = results.unit_root_test(reps=299, rng=rng, n_jobs=1)
    return {"pvalue": test.pvalue.min(), "adjusted_pvalue": test.adjusted_pvalue.min()}


@study.part
def scanning():
    """Some decile rejects a true unit root: n = 200, lags=3, 299 replicates"""
    show(rejections(study.run(nine_deciles, grid(law=["Gaussian"]), 2000)))


def with_covariate(rng, root, law, a12, a21):
    y, x = galvao(rng, root, a12, a21, law)
    return all_tests(rng, CovariateQAR(y, x, lags=2, exog_lags=1, trend="ct"), 59)


@study.part
def covariate():
    """CovariateQAR on Galvao's design, n = 100, 59 replicates"""
    pairs = [(1.0, 0.0, 0.0), (1.0, 0.6, 0.6), (1.0, 0.6, -0.3), (0.95, 0.6, 0.6)]
    cells = [
        {"root": r, "law": law, "a12": a, "a21": b}
        for r, a, b in pairs
        for law in ("Gaussian", "t(3)")
    ]
    show(
        rejections(study.run(with_covariate, cells, 2000)).drop(
            columns=["any decile", "adjusted"]
        )
    )


def with_wave(rng, wave, amplitude):
    y = autoregression(rng, 200) + shift(200, wave, amplitude)
    return all_tests(rng, FourierQAR(y, lags=2), 39)


@study.part
def fourier_size():
    """FourierQAR, unit root, frequency chosen, n = 200, lags=2, 39 replicates"""
    cells = grid(wave=["k=1"], amplitude=[0]) + grid(
        wave=["k=1", "k=3"], amplitude=[5, 20]
    )
    show(
        rejections(study.run(with_wave, cells, 2000)).drop(
            columns=["any decile", "adjusted"]
        )
    )


def with_shift(rng, shape, size):
    y = autoregression(rng, 200, 0.85) + shift(200, shape, size)
    return {
        "FourierQAR": median_test(rng, FourierQAR(y, lags=2)),
        "QuantileAR": median_test(rng, QuantileAR(y, lags=2, trend="ct")),
    }


@study.part
def fourier_power():
    """Median t test with a trend, root 0.85, n = 200, lags=2, 199 replicates"""
    cells = grid(shape=["k=1"], size=[0, 10]) + grid(
        shape=["logistic"], size=[5, 10, 15, 30]
    )
    show(rejections(study.run(with_shift, cells, 2000)))


def ranked(rng, root, law):
    results = QuantileAR(autoregression(rng, 100, root, law), lags=2).fit(0.5)
    row = {}
    for score in ("wilcoxon", "normal", "sign"):
        row[score] = results.rank_test(
            score, reps=59 if root == 1 else 199, rng=rng, n_jobs=1
        ).pvalue
        row[f"{score}, asymptotic"] = results.rank_test(
            score, method="asymptotic"
        ).pvalue
    return row


@study.part
def rank():
    """Rank tests, n = 100, lags=2; 59 replicates for size and 199 for power"""
    cells = grid(root=[1.0], law=["Gaussian", "t(2)"]) + grid(root=[0.95], law=["t(2)"])
    show(rejections(study.run(ranked, cells, 2000)))


if __name__ == "__main__":
    study.main()
