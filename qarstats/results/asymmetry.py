"""The test for asymmetric dynamics (Koenker and Xiao 2006, Section 5.2)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import (
    Bandwidth,
    Floats,
    Norm,
    Quantiles,
    RefitMethod,
    Seed,
    Transform,
)
from qarstats.inference import asymmetry
from qarstats.inference.density import fit_process
from qarstats.inference.engine import Resampling, refit
from qarstats.inference.null import cautious_root
from qarstats.inference.regression import Regression
from qarstats.results.estimates import bandwidth_rule
from qarstats.results.outcome import HypothesisTest, critical_frame
from qarstats.results.testing import ResamplingResults, Verdict, span

_MOST_POWERFUL = 'In our simulations, norm="cm" with transform=None has the most power.'


class AsymmetryResults(ResamplingResults):
    """Do the slopes move with the shock?"""

    def asymmetry_test(
        self,
        norm: Norm = "ks",
        transform: Transform = "khmaladze",
        method: RefitMethod = "bootstrap",
        *,
        quantiles: Quantiles | None = None,
        bandwidth: Bandwidth | None = None,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test that the slopes of y[t-1], ..., y[t-p] are the same at all ``quantiles``.

        Parameters
        ----------
        norm : {"ks", "cm"}
            The supremum of the process's L1 norm, or the integral of its squares.
        transform : {"khmaladze", None}
            The martingale transform makes the limit law free of nuisance parameters. A
            bootstrap does not need it, and has more power without it.
        method : {"bootstrap", "iid-bootstrap", "asymptotic"}
            The bootstraps draw from the autoregression with constant coefficients, and
            refit at the sample's order. ``"asymptotic"`` needs the transform.
        quantiles : sequence of float, optional
            By default 0.05, 0.06, ..., 0.95, whatever was fitted.
        bandwidth : str or (str, float), optional
            By default the fit's, or ``("bofinger", 0.6)`` for ``"asymptotic"``.
        reps, rng, n_jobs, progress
            As in `unit_root_test`.

        Returns
        -------
        HypothesisTest
            Its ``by_slope`` has a row for each lag.
        """
        self._require_root("asymmetry_test")
        _checks.option("norm", norm, Norm)
        _checks.option("transform", transform, Transform)
        asymptotic = _checks.option("method", method, RefitMethod) == "asymptotic"
        if asymptotic and transform is None:
            raise ValueError(
                "Without the transform, the limit law depends on the data. Use "
                "transform='khmaladze' with method='asymptotic', or a bootstrap."
            )
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        rule = bandwidth_rule(
            bandwidth or (("bofinger", 0.6) if asymptotic else self._estimates.rule)
        )
        # Without the weights, y[t-1] has its own slope and not that of all lag terms.
        design = replace(self._design.at_chosen_order, level_weights=())
        asked = _checks.grid(quantiles, 5)
        undefined = np.isnan(fit_process(design.observed, asked, rule).density[0])
        grid = asked[~undefined]
        if len(grid) < (4 if transform else 2):
            raise ValueError(
                f"asymmetry_test needs at least {4 if transform else 2} quantiles at "
                f"which the density is defined; it has {len(grid)}. Give more in "
                "quantiles=."
            )

        def processes(regression: Regression) -> Floats:
            fit = fit_process(regression, grid, rule)
            return asymmetry.processes(regression, fit, grid, transform)

        def reduce(regression: Regression) -> Floats:
            return asymmetry.statistics(processes(regression), grid, norm)

        def limit(rng: np.random.Generator, size: int) -> Floats:
            return asymmetry.statistics(
                asymmetry.brownian_motion(rng, size, grid, design.lags), grid, norm
            )

        draw = (
            limit
            if asymptotic
            else refit(design, self._null(method, cautious_root(self._design)), reduce)
        )
        process = processes(design.observed)
        observed = asymmetry.statistics(process, grid, norm)[0]
        verdict = Verdict.from_draws(
            observed, resampling.run(draw, design.length), "greater", resampling
        )

        slopes = pd.Index(
            [f"{self.model.endog_names}.L{j + 1}" for j in range(design.lags)],
            name="slope",
        )
        by_slope = pd.DataFrame(
            {"statistic": observed[1:], "pvalue": verdict.pvalue[1:]}, slopes
        )
        size = np.abs(process[0, :, : design.lags]).sum(axis=1)
        fields = self._leave_out(asked, undefined)
        variant = "Khmaladze transform" if transform else "untransformed"
        return self._outcome(
            verdict,
            norm.upper(),
            [*fields.pop("notes", []), _MOST_POWERFUL],
            name=f"Test for asymmetric dynamics, {norm.upper()}, {variant}",
            null_hypothesis=(
                f"The slope of each lag up to {design.lags} is the same at all "
                f"{span(asked)}."
            ),
            alternative_hypothesis="At least one slope varies with the quantile.",
            interpretation=(
                "A rejection means that the dynamics differ between low and high "
                "shocks. Volatility that rises with the level is one way in which "
                "they can."
            ),
            method=method,
            by_slope=by_slope.join(critical_frame(verdict.critical[1:], slopes)),
            process=pd.Series(
                size, pd.Index(grid, name="quantile"), name="L1 norm of the process"
            ),
            _envelope=(1.0,) if norm == "ks" else (),
            **fields,
        )
