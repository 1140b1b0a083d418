"""The record of a backtest, as its user sees it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Alternative, Data, Floats, Seed
from qarstats._warnings import warn
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.core.outcome import HypothesisTest, conclusion, critical_frame
from qarstats.forecasting.backtest import evaluation, report, rival
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.backtest.scores import Record, Score, Subject
from qarstats.forecasting.distribution import ForecastDistribution
from qarstats.forecasting.smoothing import Law
from qarstats.output.report import Printable, Report, number
from qarstats.terms.base import Fact

_LEAST_FORECASTS, _LEAST_TARGETS = 10, 3
"""A test needs so many dates, and so many targets that do not overlap."""
_SHOWN = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


class Backtest(Printable):
    """Forecasts that were each made from the data known at its origin, and the outcomes.

    `QARResults.backtest` makes it. A forecast is labelled by its target's last date, and
    in a panel by its series too. With a scalar ``q``, the quantile axis is gone.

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
        subject: Subject,
        schedule: Schedule,
        forecasts: Floats,
        laws: Sequence[Sequence[Law | None]] | None = None,
        seed: int = 0,
    ) -> None:
        """``forecasts`` has the axes (series, origin, quantile), and ``laws`` the first two."""
        self._subject, self._schedule = subject, schedule
        self._record = subject.record(schedule, forecasts, laws, seed)
        self.steps, self.average = schedule.target.steps, schedule.target.average
        self.nobs = len(self._record.dates)

    def _by_row(self, values: Floats, name: str | None) -> pd.Series:
        labels = self._subject.labels(self._record)
        return pd.Series(values, labels, name=name, copy=True)

    def _by_quantile(self, values: Any, quantiles: Floats, name: str) -> Any:
        if self._subject.scalar:
            return float(values[0])
        return pd.Series(values, _quantile_index(quantiles), name=name)

    @property
    def forecasts(self) -> Any:
        """The forecast quantiles, date by quantile."""
        record, labels = self._record, self._subject.labels(self._record)
        if self._subject.scalar:
            return self._by_row(record.forecasts[0], None)
        columns = _quantile_index(record.quantiles)
        return pd.DataFrame(record.forecasts.T, labels, columns, copy=True)

    @property
    def actual(self) -> pd.Series:
        """The outcomes, by date."""
        return self._by_row(self._record.actual, "actual")

    @property
    def loss(self) -> Any:
        """The mean pinball loss, by quantile. Less is better."""
        record = self._record
        return self._by_quantile(record.losses.mean(axis=1), record.quantiles, "loss")

    @property
    def hit_rate(self) -> Any:
        """The share of outcomes below the forecast, which should be near the quantile."""
        record = self._record
        return self._by_quantile(record.hits.mean(axis=1), record.quantiles, "hit_rate")

    def _distributions(self, what: str) -> Record:
        if not self._record.laws:
            raise ValueError(
                f"{what} needs whole distributions, and this backtest has only the "
                "fitted quantiles. Pass distribution=True to backtest."
            )
        return self._record

    @property
    def distribution(self) -> ForecastDistribution:
        """The forecast distributions, by the date of their target."""
        record, subject = self._distributions("distribution"), self._subject
        return ForecastDistribution(
            record.laws,
            subject.labels(record),
            str(self._schedule.target),
            self._described(record),
            subject.samples[0],
            int(record.dates[0]),
            self._notes(),
            outcomes=subject.targets(self._schedule)[0],
            places=record.dates,
        )

    @property
    def pit(self) -> pd.Series:
        """The forecast probability of a value below the outcome, by date.

        These are uniform if the forecasts are right. Where the outcome has a probability
        of its own, as a count does, a random share of that is added.
        """
        return self._by_row(self._distributions("pit").scores.pit, "pit")

    @property
    def log_score(self) -> pd.Series:
        """The log of the forecast density at the outcome, by date. More is better.

        Where the outcome has a probability of its own, it is the log of that; on a grid
        of values, of that probability over the grid's step.
        """
        return self._by_row(self._distributions("log_score").scores.log, "log_score")

    @property
    def crps(self) -> pd.Series:
        """The continuous ranked probability score, by date. Less is better.

        It is twice the pinball loss, averaged over all quantiles.
        """
        return self._by_row(self._distributions("crps").scores.crps, "crps")

    def to_frame(self, *, by_series: bool = False) -> pd.DataFrame:
        """The record of each quantile.

        Parameters
        ----------
        by_series : bool
            Whether each series of a panel gets rows of its own.

        Returns
        -------
        DataFrame
            By quantile: the mean pinball ``loss``, the ``hit_rate``, and the number of
            ``hits`` beside the ``expected_hits``.
        """
        if not _checks.flag("by_series", by_series):
            return _tally(self._record)
        names = self._names()[np.unique(self._record.series)]
        parts = {name: _tally(self._of_series(name)) for name in names}
        return pd.concat(parts, names=[names.name or "series"])

    def _names(self) -> pd.Index:
        names = self._subject.series
        return pd.Index([self._schedule.target.series]) if names is None else names

    def _of_series(self, name: Hashable) -> Record:
        names = self._names()
        is_own = self._record.series == names.get_indexer([name])[0]
        if not is_own.any():
            scored = list(names[np.unique(self._record.series)])
            raise ValueError(f"series must be one of {scored}; got {name!r}.")
        return self._record.take(np.flatnonzero(is_own))

    def summary(self) -> Report:
        """The scheme, and each quantile's loss and hits, with the test of its coverage.

        Returns
        -------
        Report
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        record, frame, notes = self._record, self.to_frame(), self._notes()
        facts = self._described(record)
        if record.date_count >= _needed(record):
            test = self.coverage_test(rng=0)
            frame = frame.join(test.to_frame().filter(like="pvalue"))
            source = Note(
                "The p-values are those of the dynamic quantile test.",
                "They come from coverage_test(rng=0).",
            )
            notes = [*dict.fromkeys([test.interpretation, *test.notes, source, *notes])]
        if record.laws:
            crps, log = number(self.crps.mean()), number(self.log_score.mean())
            facts.append(("Mean scores", f"CRPS {crps}, log score {log}"))
        else:
            advice = (
                "To score the distribution of get_forecast, pass distribution=True."
            )
            notes.append(Note("", advice))
        return Report("Backtest", facts, [report.loss_table(frame, notes)], [])

    def _notes(self) -> list[str]:
        notes = list(self._subject.notes)
        count = len(self._schedule.origins) * len(self._subject.y)
        if lost := count - self.nobs:
            notes.append(
                f"{lost} of the {count} origins are left out, since the outcome is "
                "missing or excluded, or a regressor is missing."
            )
        if (share := self._record.ties.mean(axis=1).max()) > 0.01:
            notes.append(
                f"Up to {share:.0%} of the outcomes equal their forecast, and are no hits. "
                "The test of coverage counts them on whichever side suits the null."
            )
        return notes

    @property
    def _scored(self) -> str:
        if self._record.laws:
            return "the predictive distribution"
        return "the plain fitted quantiles"

    def _described(self, record: Record) -> list[Fact]:
        label, dates = self._subject.timeline.label, record.dates
        outcomes = (
            f"{label(dates.min())} to {label(dates.max())} ({len(dates)} forecasts)"
        )
        facts = [*self._subject.facts, *self._schedule.facts()]
        return [*facts, ("Scored", self._scored), ("Outcomes", outcomes)]

    def plot(self, q: Any = None, ax: Any = None, *, series: Hashable = None) -> Any:
        """Draw the forecasts and the outcomes, and mark those that fell outside.

        Parameters
        ----------
        q : float or pair of float, optional
            One fitted quantile, whose hits are marked, or the two that bound a band. By
            default they are the lowest and the highest.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.
        series : label, optional
            Which of a panel's series to draw; by default the first.

        Returns
        -------
        matplotlib.figure.Figure
        """
        series = self._names()[self._record.series[0]] if series is None else series
        record, target = self._of_series(series), self._schedule.target
        fitted = record.quantiles.tolist()
        wanted = fitted if q is None else _checks.quantiles("q", q).tolist()
        if absent := [value for value in wanted if value not in fitted]:
            there = _checks.list_quantiles(record.quantiles)
            raise KeyError(f"{absent[0]:g} was not fitted; there is {there}.")
        shown = [fitted.index(value) for value in sorted({min(wanted), max(wanted)})]
        dates = np.arange(record.dates[0], record.dates[-1] + 1)
        lines = np.full((1 + len(shown), len(dates)), np.nan)
        lines[:, record.dates - dates[0]] = [record.actual, *record.forecasts[shown]]
        whose = "" if self._subject.series is None else f"{series}: "
        title, labels = (
            f"{whose}Backtest of {target}",
            self._subject.timeline.index[dates],
        )
        return report.draw_hits(
            title, target.series, labels, record.quantiles[shown], lines, ax
        )

    def plot_pit(self, ax: Any = None) -> Any:
        """Draw the share of outcomes below each forecast quantile, which should equal it.

        This is the PITs' distribution function. Distributions that are too narrow put
        it above the diagonal on the left, and below it on the right. The band allows
        for the overlap of the targets, and holds at each quantile alone.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
        """
        pits, q = (
            self._distributions("plot_pit").scores.pit,
            np.linspace(0.001, 0.999, 200),
        )
        errors = np.sqrt(self._record.hit_variance(q) / self.nobs)
        title = f"Calibration for {self._schedule.target}"
        return report.draw_pits(title, pits, q, errors, ax)

    def coverage_test(
        self,
        *,
        reps: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test that outcomes fall below each quantile as often as it says, and at random.

        The dynamic quantile test regresses the hits on a constant, the number of hits
        among the last four outcomes that were known at the origin, and the forecast less
        its own recent average, unless that is mostly the error of the estimates. Its
        distribution is simulated, so it holds with few hits or none, where the targets
        overlap, and where a panel's series share shocks.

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
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        verdict, ratios = evaluation.coverage(record, resampling)
        words = report.coverage(record.quantiles, verdict, ratios)
        words = replace(words, notes=tuple(self._subject.caveats))
        details = self.to_frame().drop(columns="loss")
        return self._outcome(record, verdict, words, by_quantile=details)

    def calibration_test(
        self,
        *,
        reps: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test that the PITs are uniform, so that the forecast probabilities come true.

        The smooth test looks at their location, spread, skewness and tails. Its
        distribution is simulated, so it holds where the targets overlap, and where a
        panel's series share shocks. It judges the average over all dates;
        `coverage_test` asks whether the misses could have been foreseen.

        Parameters
        ----------
        reps : int
            The number of simulated records of PITs.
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
            Its ``by_quantile`` has the share of the PITs below some levels.

        References
        ----------
        Knüppel, M. (2015). Evaluating the calibration of multi-step-ahead density
        forecasts using raw moments. *Journal of Business & Economic Statistics* 33,
        270-281.
        """
        pits = self._distributions("calibration_test").scores.pit
        record = _enough(self._record, "A test of calibration")
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        verdict, ratios = evaluation.calibration(record, pits, resampling)
        words = replace(
            report.calibration(pits, ratios), notes=tuple(self._subject.caveats)
        )
        shares = {"share_below": (pits[:, None] < _SHOWN).mean(axis=0)}
        details = pd.DataFrame(shares, _quantile_index(_SHOWN))
        return self._outcome(record, verdict, words, by_quantile=details)

    def compare(
        self,
        other: "Backtest | Data" = None,
        *,
        alternative: Alternative = "two-sided",
        score: Score = "pinball",
    ) -> HypothesisTest:
        """Test that these forecasts and a rival's are equally accurate.

        A negative statistic favours these forecasts, by any score. The test takes the
        dates and the quantiles that both have. It allows for the overlap of the targets,
        for forecasts that differ in long spells, and for shocks that a panel's series
        share.

        Parameters
        ----------
        other : Backtest or DataFrame, optional
            The rival's forecasts of the same target. A DataFrame is labelled as
            `forecasts` is: by the target's last date, with a column for each quantile.
            By default, the quantiles of the target's own past, as known at each origin.
        alternative : {"two-sided", "less", "greater"}
            With ``"less"``, the alternative is that these forecasts are the better ones.
        score : {"pinball", "crps", "log"}
            The pinball loss at each quantile, or a score of the whole distribution, for
            which both backtests need ``distribution=True``.

        Returns
        -------
        HypothesisTest
            For the pinball loss it is by quantile: ``by_quantile`` has both losses, and
            ``adjusted_pvalue`` allows for looking at all quantiles, by Holm's method.

        References
        ----------
        Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. *Journal
        of Business & Economic Statistics* 13, 253-263.

        Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference:
        recommendations for practice. *Journal of Business & Economic Statistics* 36,
        541-559.
        """
        _checks.option("alternative", alternative, Alternative)
        if _checks.option("score", score, Score) != "pinball":
            self._distributions(f"score={score!r}")
        ours, theirs, name = self._beside(other, score)
        ratios, df = evaluation.equal_accuracy(ours, theirs, score)
        law = stats.t(df)
        pvalue = pvalues.from_tails(law.cdf(ratios), law.sf(ratios), alternative)
        critical = np.array([law.ppf(pvalues.tail_levels(alternative))] * len(ratios))
        verdict = Verdict(ratios, pvalue, critical, adjusted=pvalues.holm(pvalue))
        facts, details = [("Rival", name)], None
        if score == "pinball":
            details = _tally(ours)[["loss"]].assign(rival_loss=theirs.losses.mean(1))
        else:
            a, b = (number(getattr(x.scores, score).mean()) for x in (ours, theirs))
            facts.append((f"Mean {report.SCORES[score]}", f"{a}; the rival's {b}"))
        notes = rival.shortfall(ours, self._record)
        if not isinstance(other, Backtest | None) and (note := rival.absurdity(theirs)):
            warn(note)
            notes.append(note)
        words = report.comparison(ours.quantiles, verdict, score, alternative)
        words = replace(words, notes=tuple(notes))
        return self._outcome(ours, verdict, words, facts, by_quantile=details, df=df)

    def _beside(
        self, other: "Backtest | Data", score: Score
    ) -> tuple[Record, Record, str]:
        """Our record and the rival's, row for row, and what the rival is."""
        record, subject = self._record, self._subject
        if other is None:
            ours, theirs = rival.of_the_past(record, subject, self._schedule, score)
            name = "the quantiles of the target's own past"
        elif isinstance(other, Backtest):
            labels = other._subject.labels(other._record)
            ours, theirs = rival.of_backtest(record, subject, other._record, labels)
            if score == "pinball":
                ours, theirs = rival.at_shared_quantiles(ours, theirs)
            known = dict(other._subject.facts)
            name = f"{other._scored} of {known.get('Formula') or known.get('Model')}"
            name += f", without {known['Excluded']}" if "Excluded" in known else ""
        else:
            ours, theirs, name = rival.of_frame(record, subject, other)
        _enough(ours, "A comparison")
        rival.check_comparable(ours, theirs, subject, score)
        return ours, theirs, name

    def _outcome(
        self,
        record: Record,
        verdict: Verdict,
        description: Description,
        facts: Sequence[Fact] = (),
        **fields: Any,
    ) -> HypothesisTest:
        """A test at each quantile, or a single one if its description has a label."""
        quantiles, resampling = record.quantiles, verdict.resampling
        if description.label is None:
            index = _quantile_index(quantiles)
            names = ("statistic", "pvalue", "adjusted_pvalue")
            numbers = verdict.statistic, verdict.pvalue, verdict.adjusted
            for name, values in zip(names, numbers, strict=True):
                fields[name] = self._by_quantile(values, quantiles, name)
        else:
            index = pd.Index([description.label], name="test")
            fields["statistic"] = verdict.statistic.item()
            fields["pvalue"] = verdict.pvalue.item()
        meaning, notes = conclusion(description, verdict, quantiles)
        return HypothesisTest(
            name=description.name,
            critical_values=critical_frame(verdict.critical, index),
            null_hypothesis=description.null_hypothesis,
            alternative_hypothesis=description.alternative_hypothesis,
            method="simulation" if resampling else "asymptotic",
            interpretation=meaning,
            specification=(*self._described(record), *facts),
            notes=(*notes, *self._subject.notes),
            reps=resampling.reps if resampling else None,
            seed=resampling.seed if resampling else None,
            series=self._schedule.target.series,
            **fields,
        )


def _quantile_index(quantiles: Floats) -> pd.Index:
    return pd.Index(quantiles, name="quantile")


def _tally(record: Record) -> pd.DataFrame:
    columns = {
        "loss": record.losses.mean(axis=1),
        "hit_rate": record.hits.mean(axis=1),
        "hits": record.hits.sum(axis=1).astype(int),
        "expected_hits": len(record.dates) * record.quantiles,
    }
    return pd.DataFrame(columns, _quantile_index(record.quantiles))


def _needed(record: Record) -> int:
    return max(_LEAST_FORECASTS, _LEAST_TARGETS * record.horizon)


def _enough(record: Record, what: str) -> Record:
    if record.date_count < _needed(record):
        raise ValueError(
            f"{what} at steps={record.horizon} needs at least {_needed(record)} forecasts; "
            f"there are {record.date_count}. Give the backtest an earlier start."
        )
    return record
