"""The record of a backtest, and its tests."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Alternative, Bools, Data, Floats, Seed
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.core.fit import Fit
from qarstats.core.outcome import (
    LEVEL,
    HypothesisTest,
    conclusion,
    critical_frame,
    pvalue_columns,
)
from qarstats.data.frames import describe
from qarstats.forecasting import predictive
from qarstats.forecasting.backtest import evaluation, rival
from qarstats.forecasting.backtest.evaluation import Record
from qarstats.forecasting.equation import Target
from qarstats.output.canvas import finish, labelled_axes, time_series_axis
from qarstats.output.layout import STARS, Table
from qarstats.output.report import Printable, Report, fixed, number
from qarstats.terms.base import Fact

_LEAST_FORECASTS, _LEAST_TARGETS = 10, 3
"""A test needs so many forecasts, and so many targets that do not overlap."""
_CLEARLY = 2.0
"""A hit rate so many standard errors from its quantile is named as the fault."""


class Backtest(Printable):
    """Forecasts that were each made from the data known at its origin, and the outcomes.

    `QARResults.backtest` makes it. A forecast is labelled by its target's last date. With
    a scalar ``q``, the quantile axis is gone.

    Attributes
    ----------
    steps : int
        How many dates after the origin each target lies.
    average : bool
        Whether it is the mean over those dates.
    nobs : int
        The number of forecasts.
    """

    def __init__(
        self,
        fit: Fit,
        record: Record,
        target: Target,
        facts: list[Fact],
        notes: list[str],
    ) -> None:
        self.steps, self.average = target.steps, target.average
        self.nobs = len(record.dates)
        self._fit, self._record, self._target = fit, record, target
        self._facts, self._notes = facts, notes

    def _dates(self, record: Record) -> pd.Index:
        return self._fit.specification.sample.timeline.index[record.dates]

    @property
    def forecasts(self) -> Any:
        """The forecast quantiles, date by quantile."""
        return self._fit.frame(self._record.forecasts, self._dates(self._record))

    @property
    def actual(self) -> pd.Series:
        """The outcomes, by date."""
        record = self._record
        return pd.Series(record.actual, self._dates(record), name="actual", copy=True)

    @property
    def loss(self) -> Any:
        """The mean pinball loss, by quantile. Less is better."""
        return self._fit.series(self._record.losses.mean(axis=1), "loss")

    @property
    def hit_rate(self) -> Any:
        """The share of outcomes below the forecast, which should be near the quantile."""
        return self._fit.series(self._record.hits.mean(axis=1), "hit_rate")

    def to_frame(self) -> pd.DataFrame:
        """The record of each quantile.

        Returns
        -------
        DataFrame
            By quantile: the mean pinball ``loss``, the ``hit_rate``, and the number of
            ``hits`` beside the ``expected_hits``.
        """
        record = self._record
        columns = {
            "loss": record.losses.mean(axis=1),
            "hit_rate": record.hits.mean(axis=1),
            "hits": record.hits.sum(axis=1).astype(int),
            "expected_hits": self.nobs * record.quantiles,
        }
        return pd.DataFrame(columns, self._fit.quantile_index)

    def summary(self) -> Report:
        """The scheme, and each quantile's loss and hits, with the test of its coverage.

        Returns
        -------
        Report
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        frame, notes = self.to_frame(), list(self._notes)
        if self.nobs >= _needed(self._record):
            test = self.coverage_test(rng=0)
            frame = frame.join(test.to_frame().filter(like="pvalue"))
            source = Note(
                "The p-values are those of the dynamic quantile test.",
                "They come from coverage_test(rng=0).",
            )
            notes = [test.interpretation, *test.notes, source, *notes]
        facts = self._described(self._record)
        return Report("Backtest", facts, [_table(frame, notes)], [])

    def _described(self, record: Record) -> list[Fact]:
        first, last = map(describe, self._dates(record)[[0, -1]])
        targets = f"{first} to {last} ({len(record.dates)} forecasts)"
        return [*self._facts, ("Outcomes", targets)]

    def plot(self, q: Any = None, ax: Any = None) -> Any:
        """Draw the forecasts and the outcomes, and mark those that fell outside.

        Parameters
        ----------
        q : float or pair of float, optional
            One fitted quantile, whose hits are marked, or the two that bound a band. By
            default they are the lowest and the highest.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
        """
        fit, record = self._fit, self._record
        places = range(len(fit.quantiles)) if q is None else fit.positions("q", q)
        ascending = sorted(places, key=fit.quantiles.__getitem__)
        shown = list(dict.fromkeys([ascending[0], ascending[-1]]))
        dates = np.arange(record.dates[0], record.dates[-1] + 1)
        lines = np.full((1 + len(shown), len(dates)), np.nan)
        lines[:, record.dates - dates[0]] = [record.actual, *record.forecasts[shown]]
        labels = fit.specification.sample.timeline.index[dates]
        title = f"Backtest of {self._target}"
        return _draw(title, fit.response, labels, fit.quantiles[shown], lines, ax)

    def coverage_test(
        self,
        *,
        reps: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test that outcomes fall below each quantile as often as it says, and at random.

        The dynamic quantile test regresses the hits on a constant, the forecast, and the
        last four hits that were known at the origin. Its distribution is simulated, so it
        holds with few hits or none, and where the targets overlap.

        Parameters
        ----------
        reps : int
            The number of simulated records of hits.
        rng : int or Generator, optional
            The seed; the outcome's ``seed`` repeats the test.
        n_jobs : int, optional
            The number of workers; by default all cores.
        progress : bool, optional
            Whether to show a progress bar; by default if the work is long and someone
            watches.

        Returns
        -------
        HypothesisTest
            By quantile. Its ``adjusted_pvalue`` allows for looking at all of them.

        References
        ----------
        Engle, R. F. and Manganelli, S. (2004). CAViaR: conditional autoregressive value at
        risk by regression quantiles. *Journal of Business & Economic Statistics* 22,
        367-381.
        """
        record = _enough(self._record, "A test of coverage")
        verdict = evaluation.coverage(
            record, Resampling.checked(reps, rng, n_jobs, progress)
        )
        details = self.to_frame().drop(columns="loss")
        notes = predictive.false_rejections(self._fit)
        words = replace(_coverage(record, verdict), notes=notes)
        return self._outcome(record, verdict, words, "simulation", details)

    def compare(
        self, other: "Backtest | Data", *, alternative: Alternative = "two-sided"
    ) -> HypothesisTest:
        """Test that these forecasts and a rival's have the same expected pinball loss.

        A negative statistic favours these forecasts. The test takes the dates and the
        quantiles that both have, and allows for the overlap of the targets.

        Parameters
        ----------
        other : Backtest or DataFrame
            The rival's forecasts of the same target. A DataFrame is labelled as
            `forecasts` is: by the target's last date, with a column for each quantile.
        alternative : {"two-sided", "less", "greater"}
            With ``"less"``, the alternative is that these forecasts have the lower loss.

        Returns
        -------
        HypothesisTest
            By quantile. Its ``by_quantile`` has both losses, and its ``adjusted_pvalue``
            allows for looking at all quantiles, by Holm's method.

        References
        ----------
        Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. *Journal
        of Business & Economic Statistics* 13, 253-263.

        Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference:
        recommendations for practice. *Journal of Business & Economic Statistics* 36,
        541-559.
        """
        _checks.option("alternative", alternative, Alternative)
        record, timeline = self._record, self._fit.specification.sample.timeline
        if isinstance(other, Backtest):
            record = replace(record, horizon=max(self.steps, other.steps))
            table = other.forecasts
            table = (
                table.to_frame(other.to_frame().index[0]) if table.ndim == 1 else table
            )
            ours, theirs = rival.matched(record, timeline, table, other.actual)
        else:
            ours, theirs = rival.matched(record, timeline, other, None)
        ratios, df = evaluation.equal_accuracy(_enough(ours, "A comparison"), theirs)
        law = stats.t(df)
        pvalue = pvalues.from_tails(law.cdf(ratios), law.sf(ratios), alternative)
        critical = np.tile(
            law.ppf(pvalues.tail_levels(alternative)), (len(ratios), 1, 1)
        )
        adjusted = pvalues.holm(pvalue)
        verdict = Verdict(ratios, pvalue, critical, adjusted=adjusted)
        losses = {
            "loss": ours.losses.mean(axis=1),
            "rival_loss": theirs.losses.mean(axis=1),
        }
        details = pd.DataFrame(losses, pd.Index(ours.quantiles, name="quantile"))
        words = _comparison(ours.quantiles, verdict, alternative)
        if ours.forecasts.shape != record.forecasts.shape:
            words = replace(words, notes=(rival.shared(ours, record),))
        return self._outcome(ours, verdict, words, "asymptotic", details, df=df)

    def _outcome(
        self,
        record: Record,
        verdict: Verdict,
        description: Description,
        method: str,
        details: pd.DataFrame,
        **fields: Any,
    ) -> HypothesisTest:
        def by_quantile(values: Any, name: str) -> Any:
            if self._fit.estimates.scalar:
                return float(values[0])
            return pd.Series(values, details.index, name=name)

        meaning, notes = conclusion(description, verdict, record.quantiles)
        resampling = verdict.resampling
        return HypothesisTest(
            name=description.name,
            statistic=by_quantile(verdict.statistic, "statistic"),
            pvalue=by_quantile(verdict.pvalue, "pvalue"),
            adjusted_pvalue=by_quantile(verdict.adjusted, "adjusted_pvalue"),
            critical_values=critical_frame(verdict.critical, details.index),
            null_hypothesis=description.null_hypothesis,
            alternative_hypothesis=description.alternative_hypothesis,
            method=method,
            interpretation=meaning,
            specification=tuple(self._described(record)),
            notes=notes,
            reps=resampling.reps if resampling else None,
            seed=resampling.seed if resampling else None,
            series=self._fit.response,
            by_quantile=details,
            **fields,
        )


def _meanings(
    lead: str, kinds: dict[str, Bools], quantiles: Floats, verdict: Verdict, none: str
) -> tuple[str, str]:
    """What a rejection means, and what its absence does.

    Each kind of finding is named with the rejected quantiles that are of that kind.
    """

    def findings(pvalue: Any) -> str:
        found = {kind: where & (pvalue <= LEVEL) for kind, where in kinds.items()}
        return "; ".join(
            f"{kind} at {_checks.list_quantiles(quantiles[where])}"
            for kind, where in found.items()
            if where.any()
        )

    if alone := findings(verdict.pvalue):
        none = (
            f"{lead} {alone}, but among {len(quantiles)} quantiles that may be chance."
        )
    return f"{lead} {findings(verdict.adjusted)}.", none


def _coverage(record: Record, verdict: Verdict) -> Description:
    excess = evaluation.excess_hits(record)
    kinds = {
        "too often": excess > _CLEARLY,
        "too seldom": excess < -_CLEARLY,
        "at dates that could have been foreseen": np.abs(excess) <= _CLEARLY,
    }
    return Description(
        "Dynamic quantile test of coverage",
        None,
        "Outcomes fall below each forecast quantile as often as it says, whatever the "
        "forecast and the recent hits.",
        "Hits are too frequent or too rare, or they can be foreseen.",
        *_meanings(
            "Outcomes fell below the forecast",
            kinds,
            record.quantiles,
            verdict,
            "There is no evidence that the hits are too frequent, too rare or foreseeable.",
        ),
    )


def _comparison(
    quantiles: Floats, verdict: Verdict, alternative: Alternative
) -> Description:
    kinds = {"better": verdict.statistic < 0, "worse": verdict.statistic > 0}
    claim = {"less": "better", "greater": "worse"}.get(alternative, "better or worse")
    return Description(
        "Diebold-Mariano test of equal accuracy",
        None,
        "These forecasts and the rival's have the same expected pinball loss.",
        f"These forecasts are {claim} than the rival's.",
        *_meanings(
            "Beside the rival's, these forecasts are",
            kinds,
            quantiles,
            verdict,
            f"There is no evidence that these forecasts are {claim} than the rival's.",
        ),
    )


def _needed(record: Record) -> int:
    return max(_LEAST_FORECASTS, _LEAST_TARGETS * record.horizon)


def _enough(record: Record, what: str) -> Record:
    if len(record.dates) < _needed(record):
        raise ValueError(
            f"{what} at steps={record.horizon} needs at least {_needed(record)} forecasts; "
            f"there are {len(record.dates)}. Give the backtest an earlier start."
        )
    return record


def _table(frame: pd.DataFrame, notes: Sequence[str]) -> Table:
    """A row a quantile, with the p-values of its coverage if the frame has them."""
    columns = {
        "quantile": [f"{q:g}" for q in frame.index],
        "loss": [number(value) for value in frame["loss"]],
        "hit rate": [fixed(value) for value in frame["hit_rate"]],
        "hits": [str(value) for value in frame["hits"]],
        "expected": [fixed(value, 1) for value in frame["expected_hits"]],
    }
    notes = [
        *notes,
        "A hit is an outcome below the forecast; loss is the mean pinball loss.",
    ]
    if "pvalue" in frame:
        columns |= pvalue_columns(frame)
        notes.append(STARS)
    rows = list(zip(*columns.values(), strict=True))
    return Table("Loss and coverage", list(columns), rows, notes)


def _draw(
    title: str, name: str, dates: pd.Index, q: Floats, lines: Floats, ax: Any
) -> Any:
    """``lines`` holds the outcomes, and then the forecasts at one quantile or two."""
    ax, (actual, *forecasts) = labelled_axes(ax, "", name), lines
    time = time_series_axis(ax, dates)
    if len(q) == 2:
        label = f"Forecast, {q[0]:g} to {q[1]:g}"
        ax.fill_between(time, *forecasts, color="0.82", lw=0, label=label)
    else:
        ax.plot(time, forecasts[0], color="0.55", lw=1.3, label=f"Forecast at {q[0]:g}")
    width = 1.0 if len(time) < 1000 else 0.3
    ax.plot(time, actual, color="black", linewidth=width, label="Outcome")
    for j, (tau, forecast) in enumerate(zip(q, forecasts, strict=True)):
        is_upper = j == 1 if len(q) == 2 else tau > 0.5
        beyond = actual > forecast if is_upper else actual < forecast
        share = beyond.sum() / np.isfinite(actual).sum()
        ax.plot(
            time[beyond],
            actual[beyond],
            "^" if is_upper else "v",
            color="black",
            markerfacecolor="white" if is_upper else "black",
            markersize=4.5,
            label=f"{'Above' if is_upper else 'Below'} ({share:.1%})",
        )
    return finish(ax, title)
