"""What all tests share: the null process, and the way from numbers to an outcome."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Alternative, Floats
from qarstats._warnings import warn
from qarstats.inference import pvalues
from qarstats.inference.engine import Resampling
from qarstats.inference.null import NullProcess, fit_null
from qarstats.results.base import BaseResults
from qarstats.results.estimates import undefined_density
from qarstats.results.outcome import HypothesisTest, critical_frame
from qarstats.summaries.fit import specification


@dataclass(frozen=True)
class Verdict:
    """Statistics with their p-values and critical values."""

    statistic: Floats
    pvalue: Floats
    critical: Floats
    resampling: Resampling | None = None
    lost: int = 0
    """The most replicates in which any one statistic was undefined."""

    @classmethod
    def from_draws(
        cls,
        observed: Floats,
        draws: Floats,
        alternative: Alternative,
        resampling: Resampling,
    ) -> "Verdict":
        pvalue = pvalues.pvalue(observed, draws, alternative)
        critical = pvalues.critical_values(draws, alternative)
        critical[np.isnan(observed)] = np.nan
        lost = np.isnan(draws[:, ~np.isnan(observed)]).sum(axis=0).max(initial=0)
        return cls(observed, pvalue, critical, resampling, int(lost))


class ResamplingResults(BaseResults):
    """Helpers of the tests."""

    def _null(self, method: str, root: float | None = 1.0) -> NullProcess:
        return fit_null(self._design, root, keep_volatility=method == "bootstrap")

    def _leave_out(self, quantiles: Floats, undefined: Any) -> dict[str, Any]:
        """Warn of the quantiles that a test over a grid skips, and note them."""
        if not undefined.any():
            return {}
        note = undefined_density(
            quantiles[undefined], "The test leaves these quantiles out."
        )
        warn(note)
        return {"notes": [note], "omitted": tuple(quantiles[undefined].tolist())}

    def _outcome(
        self,
        verdict: Verdict,
        label: str | None,
        notes: Any = (),
        refits: bool = True,
        **fields: Any,
    ) -> HypothesisTest:
        """A test at each fitted quantile, or a single one whose statistic has this ``label``."""
        notes, resampling = list(notes), verdict.resampling
        if label is None:
            index = self._columns
            statistic, pvalue = (
                self._series(verdict.statistic, "statistic"),
                self._series(verdict.pvalue, "pvalue"),
            )
            if (undefined := np.isnan(verdict.pvalue)).any():
                notes.append(
                    undefined_density(
                        self._quantiles[undefined], "There is no test there."
                    )
                )
        else:
            index = pd.Index([label], name="test")
            statistic, pvalue = float(verdict.statistic[0]), float(verdict.pvalue[0])
        if resampling and verdict.lost:
            notes.append(
                f"The statistic was undefined in up to {verdict.lost} of "
                f"{resampling.reps} replicates, which do not count."
            )
            if 2 * verdict.lost > resampling.reps and len(self._design.extras):
                warn(
                    f"{notes[-1]} The extra columns are not finite or not distinct in "
                    "them."
                )
        if self._estimates.model is not self.model:
            notes.append(
                "The test estimates the model anew on these data."
                if refits
                else "The test uses the estimates from the earlier data."
            )
        return HypothesisTest(
            statistic=statistic,
            pvalue=pvalue,
            critical_values=critical_frame(verdict.critical[: len(index)], index),
            specification=tuple(specification(self)),
            notes=tuple(notes),
            reps=resampling.reps if resampling else None,
            seed=resampling.seed if resampling else None,
            **fields,
        )


def span(quantiles: Floats) -> str:
    """A grid in words."""
    return f"{len(quantiles)} quantiles from {quantiles[0]:g} to {quantiles[-1]:g}"
