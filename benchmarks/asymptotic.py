"""The size of the asymptotic quantile tests, whose law allows for the density's error."""

from benchmarks.designs import autoregression
from benchmarks.simulation import Study, grid, rejections, show, size_of
from qarstats import QuantileAR

study = Study(__doc__)


def asymptotic(rng, n, law):
    results = QuantileAR(autoregression(rng, n, 1.0, law)).fit([0.1, 0.5])
    return {
        f"{statistic} {q}": pvalue
        for statistic in ("t", "coef")
        for q, pvalue in results.unit_root_test(
            statistic, method="asymptotic"
        ).pvalue.items()
    }


@study.part
def size():
    """Random walks, the order chosen by BIC"""
    cells = grid(n=[100, 200], law=["Gaussian", "t(4)", "t(3)", "t(2)", "Cauchy"])
    cells += grid(n=[200], law=["skewed", "rounded"])
    show(size_of(rejections(study.run(asymptotic, cells, 1000))))


if __name__ == "__main__":
    study.main()
