"""Check the claims in the abstract of Li and Zheng (2018), on a design of our own.

They are that, under structural change, the tests of Koenker and Xiao are conservative,
while the Fourier tests keep their size and have much more power.
"""

from benchmarks.designs import autoregression, shift
from benchmarks.simulation import Study, grid, rejections, show, size_of
from qarstats import FourierQAR, QuantileAR

study = Study(__doc__)


def both_models(rng, law, shape, root):
    y = autoregression(rng, 100, root, law) + shift(100, shape, 10)
    models = {
        "FourierQAR": FourierQAR(y, lags=1),
        "QuantileAR": QuantileAR(y, lags=1, trend="ct"),
    }
    return {
        name: model.fit(0.5).unit_root_test(reps=99, rng=rng).pvalue
        for name, model in models.items()
    }


@study.part
def claims():
    """Our own design, not the paper's: median t test, n = 100, a wave or a shift of 10"""
    cells = grid(law=["Gaussian", "t(3)"], shape=["k=1", "logistic"], root=[1.0, 0.7])
    table = rejections(study.run(both_models, cells, 1000))
    show(table)
    size_of(table.xs(1.0, level="root"))


if __name__ == "__main__":
    study.main()
