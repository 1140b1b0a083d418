"""The test for slopes that vary with the quantile (Koenker and Xiao 2006, Section 5.2)."""

from typing import Literal

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import (
    Bandwidth,
    Data,
    Floats,
    Norm,
    Quantiles,
    RefitMethod,
    Seed,
    Transform,
)
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.core.estimates import bandwidth_rule
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, critical_frame, outcome, over_grid
from qarstats.inference.dynamics.asymmetry import AsymmetryTest, slope_design
from qarstats.inference.dynamics.location_scale import LocationScaleTest
from qarstats.regression.density import fit_process
from qarstats.results.hypotheses.restrictions import restriction


def _chosen(fit: Fit, r_matrix: Data) -> tuple[Floats, list[str]]:
    """R on the coefficients of the lagged differences and of y[t-1], and its rows' names."""
    lags, to_parameters = fit.design.lags, fit.specification.parameters.matrix
    if isinstance(r_matrix, str) and r_matrix == "persistence":
        name = "the lags' sum" if any(fit.design.level_weights) else "persistence"
        return np.eye(lags)[-1:], [name]
    weights, _ = restriction(r_matrix, fit.names, ' It may also be "persistence".')
    is_lag, names = to_parameters[:, -lags:].any(axis=1), np.array(fit.names)
    if weights[:, ~is_lag].any() or np.linalg.matrix_rank(weights) < len(weights):
        raise ValueError(
            f"r_matrix must have independent rows on {', '.join(names[is_lag])} alone; got "
            f"{r_matrix!r}. For other parameters, use equality_test."
        )
    labels = [
        " + ".join(
            f"{w:g} {n}" if w != 1 else n for w, n in zip(row, names, strict=True) if w
        )
        for row in weights
    ]
    return weights @ to_parameters[:, -lags:], [
        each.replace("+ -", "- ") for each in labels
    ]


def asymmetry_test(
    fit: Fit,
    norm: Norm = "ks",
    transform: Transform | Literal["auto"] = "auto",
    method: RefitMethod = "bootstrap",
    *,
    r_matrix: Data = None,
    null: Literal["location", "location-scale"] = "location",
    quantiles: Quantiles | None = None,
    bandwidth: Bandwidth | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the slopes of y[t-1], ..., y[t-p] are the same at all ``quantiles``.

    They differ if the past moves the spread or the shape of the next value, as when
    volatility rises with the level. Koenker and Xiao (2006) call that asymmetric dynamics.
    It is no test of whether rises and falls die out alike, which
    ``impulse_response(by="sign")`` asks.

    Parameters
    ----------
    norm : {"ks", "cm"}
        The supremum of the process's L1 norm, or the integral of its squares.
    transform : {"auto", "khmaladze", None}
        The martingale transform makes the limit law free of nuisance parameters. A
        bootstrap does not need it, and has more power without it. ``"auto"`` applies
        it for the null ``"location"``.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The bootstraps draw from the autoregression with constant coefficients, and
        refit at the sample's order. ``"asymptotic"`` needs the transform.
    r_matrix : str or array_like, optional
        What should be the same at all quantiles, if not every slope: ``"persistence"``,
        or any combinations of the lags' parameters, such as ``"y.L1 + y.L2"``.
    null : {"location", "location-scale"}
        The second also allows the size of the shocks to move in a straight line with
        the lags, and asks whether there is more than that. It needs a bootstrap.
    quantiles : sequence of float, optional
        By default 0.05, 0.06, ..., 0.95, whatever was fitted.
    bandwidth : str or (str, float), optional
        By default the fit's, or ``("bofinger", 0.6)`` for ``"asymptotic"``.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        The seed.
    n_jobs : int, optional
        The number of workers; -1 is all cores. It does not change the result.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds.

    Returns
    -------
    HypothesisTest
        Its ``by_slope`` has a row for each lag, or for each row of ``r_matrix``.

    References
    ----------
    Koenker, R. and Xiao, Z. (2006). Quantile autoregression. Journal of the American
    Statistical Association 101, 980-990.

    Examples
    --------
    >>> from qarstats import QuantileAR, datasets
    >>> res = QuantileAR(datasets.load_gasoline(), lags=4, missing="drop").fit()
    >>> res.asymmetry_test(r_matrix="persistence", reps=99, rng=0).by_slope.index[0]
    'persistence'
    """
    fit.require_root("asymmetry_test")
    _checks.option("norm", norm, Norm)
    _checks.option("transform", transform, Literal["auto", Transform])
    _checks.option("null", null, Literal["location", "location-scale"])
    asymptotic = _checks.option("method", method, RefitMethod) == "asymptotic"
    if transform == "auto":
        transform = "khmaladze" if null == "location" else None
    if null == "location-scale" and (transform or asymptotic):
        raise ValueError(
            "null='location-scale' is tested by a bootstrap, without the transform; "
            f"got method={method!r} and transform={transform!r}."
        )
    if asymptotic and transform is None:
        raise ValueError(
            "Without the transform, the limit law depends on the data. Use "
            "transform='khmaladze' with method='asymptotic', or a bootstrap."
        )
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    rule = bandwidth_rule(
        bandwidth or (("bofinger", 0.6) if asymptotic else fit.estimates.rule)
    )
    design = slope_design(fit.design)
    asked = _checks.grid(quantiles, 5)
    undefined = np.isnan(fit_process(design.observed, asked, rule).density[0])
    grid = asked[~undefined]
    least = 4 if transform or null == "location-scale" else 2
    if len(grid) < least:
        raise ValueError(
            f"asymmetry_test needs at least {least} quantiles at "
            f"which the density is defined; it has {len(grid)}. Give more in "
            "quantiles=."
        )

    names = [f"{fit.response}.L{lag}" for lag in range(1, design.lags + 1)]
    matrix, subject = None, ""
    if r_matrix is not None:
        matrix, names = _chosen(fit, r_matrix)
        subject = f"The value of {' and of '.join(names)}"
        subject = subject.replace("value of persistence", "persistence")
    kind = AsymmetryTest if null == "location" else LocationScaleTest
    test = kind(asked, grid, norm, transform, rule, matrix, subject)
    (verdict,) = runner.run(fit.design, [test], method, resampling)

    slopes = pd.Index(names, name="slope")
    by_slope = pd.DataFrame(
        {"statistic": verdict.statistic[1:], "pvalue": verdict.pvalue[1:]}, slopes
    )
    size = np.abs(test.processes(design.observed)[0, :, : len(names)]).sum(axis=1)
    return outcome(
        fit,
        verdict,
        test.describe(design),
        method,
        omitted=asked[undefined],
        by_slope=by_slope.join(critical_frame(verdict.critical[1:], slopes)),
        process=over_grid(size, grid, "L1 norm of the process"),
        _envelope=(1.0,) if norm == "ks" else (),
    )
