"""The size and power of the tests for asymmetric dynamics, at the 5% level."""

from benchmarks.designs import SLOPES, autoregression
from benchmarks.shared import asymmetry_pvalues, seed_from
from benchmarks.simulation import Study, grid, rejections, show
from qarstats import RandomCoefQAR

study = Study(__doc__)


def variants(rng, n, root, law):
    results = RandomCoefQAR(autoregression(rng, n, root, law), lags=1).fit(0.5)
    return asymmetry_pvalues(results, 199 if root in SLOPES else 99, seed_from(rng))


@study.part
def size():
    """Default bootstrap, constant slope, lags=1, 99 replicates"""
    cells = grid(
        n=[200], root=[0.6, 0.95], law=["Gaussian", "t(3)", "GARCH", "break up"]
    )
    show(rejections(study.run(variants, cells, 1000)))


@study.part
def power():
    """Default bootstrap, the random slopes of Koenker and Xiao (2006), 199 replicates"""
    show(
        rejections(
            study.run(
                variants, grid(n=[100], root=list(SLOPES), law=["Gaussian"]), 1000
            )
        )
    )


def restrictions(rng, law):
    model = RandomCoefQAR(autoregression(rng, 500, 0.6, law), lags=2)
    results = model.fit([0.1, 0.5, 0.9])
    return {
        "sup Wald, one restriction": results.sup_wald_test(
            "y.L2 = 0", reps=199, rng=rng
        ).pvalue,
        "sup Wald, two": results.sup_wald_test(
            "y.L1 = 0.6, y.L2 = 0", reps=199, rng=rng
        ).pvalue,
        "equality at 0.1, 0.5, 0.9": results.equality_test().pvalue,
    }


@study.part
def wald():
    """Wald tests of true restrictions, root 0.6, n = 500, lags=2"""
    cells = grid(law=["Gaussian", "t(3)", "GARCH"])
    show(rejections(study.run(restrictions, cells, 1000)))


if __name__ == "__main__":
    study.main()
