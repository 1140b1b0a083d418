"""What the results of `FourierQAR` add."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from qarstats import _checks, plots
from qarstats._typing import Seed
from qarstats.inference.design import Search
from qarstats.inference.engine import Resampling, refit
from qarstats.inference.frequency import wave_statistic
from qarstats.inference.null import fit_null
from qarstats.inference.regression import least_squares
from qarstats.results.complete import QARResults
from qarstats.results.outcome import HypothesisTest
from qarstats.results.testing import Verdict
from qarstats.summaries.report import Table, number

Bootstrap = Literal["bootstrap", "iid-bootstrap"]


class FourierQARResults(QARResults):
    """`QARResults` with the frequency, the fitted trend, and a test for the wave."""

    @property
    def frequency(self) -> float:
        """The frequency k, as given or as chosen."""
        return self.model.frequency

    @property
    def frequency_ssr(self) -> pd.Series:
        """Each candidate's least-squares sum of squared residuals, at the chosen order.

        Where the order was chosen too, the sample is the one that all orders share.
        """
        design = self._design
        search = design.search or Search(
            "bic", range(design.lags, design.lags + 1), (0,)
        )
        losses = design.losses(
            replace(search, criterion="bic"), design.paths[None], design.extras[None]
        )
        candidates = pd.Index(self.model._frequencies, name="frequency")
        return pd.Series(
            losses[0, :, min(design.lags, search.orders[-1]) - search.orders[0]],
            candidates,
            name="ssr",
        )

    @property
    def fitted_trend(self) -> pd.Series:
        """The least-squares fit of the series on the deterministic terms and the wave."""
        design = self._design
        terms, y = (
            np.vstack([design.deterministic, design.waves[design.wave]]),
            design.paths[0],
        )
        seen = np.isfinite(y)
        trend = least_squares(terms[:, seen], y[seen]) @ terms
        return pd.Series(trend, self.model._sample.timeline.index, name="trend")

    def frequency_test(
        self,
        method: Bootstrap = "bootstrap",
        *,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test whether the wave is needed, by the F statistic of Enders and Lee (2012).

        Replicates have a unit root and no wave, and each chooses its frequency anew.
        The options are those of `unit_root_test`.
        """
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        keep_volatility = _checks.option("method", method, Bootstrap) == "bootstrap"
        design = self._design
        null = fit_null(
            replace(design, waves=design.waves[:, :0]),
            1.0,
            keep_volatility=keep_volatility,
        )
        reduce = partial(wave_statistic, first=len(design.held) - 2)
        draws = resampling.run(refit(design, null, reduce), design.length)
        return self._outcome(
            Verdict.from_draws(
                reduce(design.observed)[0], draws, "greater", resampling
            ),
            "F",
            [
                "The null process has a unit root, so the test is conservative for a "
                "stationary series."
            ],
            name="F test for the Fourier terms",
            null_hypothesis="The sine and the cosine have zero coefficients.",
            alternative_hypothesis="The trend shifts smoothly.",
            interpretation=(
                "A rejection means that the wave is needed. Otherwise QuantileAR has "
                "more power."
            ),
            method=method,
        )

    def plot_trend(self, ax: Any = None) -> Any:
        """Draw the series with its fitted trend, and return the figure."""
        return plots.trend(self, ax)

    def _own_summary(self) -> tuple[list[Table], list[str]]:
        if not self.model._has_data or len(losses := self.frequency_ssr) == 1:
            return [], []
        header = ["frequency", *(f"{k:g}" for k in losses.index)]
        return [
            Table(
                "Sum of squared residuals by frequency",
                header,
                [["least squares", *map(number, losses)]],
            )
        ], []
