"""How the model would have forecast, had it been used from some date on."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Alternative, Bools, Data, Floats, Ints, Seed
from qarstats.data.frames import describe
from qarstats.inference.forecasting import evaluation
from qarstats.inference.forecasting.evaluation import Record
from qarstats.inference.regression.equation import Equation
from qarstats.inference.resampling import pvalues
from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.resampling.runner import Description, Verdict
from qarstats.output.figures import forecasts as figures
from qarstats.output.report import Printable, Report
from qarstats.output.tables import forecasts as tables
from qarstats.results.core.fit import Fit
from qarstats.results.core.model import Model
from qarstats.results.core.outcome import LEVEL, HypothesisTest, critical_frame
from qarstats.results.core.testing import conclusion
from qarstats.results.predictive import origins, prediction, rival
from qarstats.results.predictive.target import METHODS, ForecastMethod, Target
from qarstats.specification.direct import Timing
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
            notes = [test.interpretation, source, *notes]
        facts = self._described(self._record)
        return Report("Backtest", facts, [tables.backtest(frame, notes)], [])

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
        return figures.backtest(
            title, fit.response, labels, fit.quantiles[shown], lines, ax
        )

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
        words = _coverage(record, verdict)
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


def _findings(quantiles: Floats, verdict: Verdict, kinds: dict[str, Bools]) -> str:
    """Each kind of finding, with the rejected quantiles that are of that kind."""
    assert verdict.adjusted is not None
    found = {kind: where & (verdict.adjusted <= LEVEL) for kind, where in kinds.items()}
    return "; ".join(
        f"{kind} at {_checks.list_quantiles(quantiles[where])}"
        for kind, where in found.items()
        if where.any()
    )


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
        f"Outcomes fell below the forecast {_findings(record.quantiles, verdict, kinds)}.",
        "There is no evidence that the hits are too frequent, too rare or foreseeable.",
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
        f"Beside the rival's, these forecasts are {_findings(quantiles, verdict, kinds)}.",
        f"There is no evidence that these forecasts are {claim} than the rival's.",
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


def _origins(fit: Fit, start: Any, target: Target) -> Ints:
    """From ``start`` to the last date whose whole target has been seen."""
    dates = fit.specification.sample.timeline
    first, last = dates.position_of(start), len(dates) - 1 - target.steps
    if last < 0:
        raise ValueError(
            f"steps must be below the {len(dates)} dates; got {target.steps}."
        )
    if first is None or first > last:
        raise ValueError(
            f"start must be a date from {dates.label(0)} to {dates.label(last)}, so that "
            f"the sample holds the outcome {target.span} later; got {start!r}."
        )
    return np.arange(first, last + 1)


def _check_known(when: Timing, steps: int, method: str, leads: int) -> None:
    """Refuse a model that needs other series after its origin."""
    lags = when.least_lags
    if led := [name for name, lag in lags.items() if lag < -leads]:
        raise ValueError(
            f"The formula takes a lead of {led}, which a backtest must not know. Remove "
            "the lead."
        )
    if method == "iterated" and (
        unknown := [x for x, lag in lags.items() if lag < steps]
    ):
        raise ValueError(
            f"An iterated forecast with steps={steps} needs {unknown} after its origin, "
            'which a backtest must not know. Use method="direct".'
        )


def _facts(fit: Fit, scheme: origins.Scheme, target: Target, method: str) -> list[Fact]:
    """The model without the choices that the whole sample made."""
    facts = [fact for fact in fit.facts() if fact[0] in ("Model", "Formula")]
    lags, every = fit.specification.options.lags, scheme.refit_every
    order = (
        f"chosen by {lags.upper()} at each fit"
        if isinstance(lags, str)
        else f"p = {lags}"
    )
    data = "all earlier data"
    if scheme.window is not None:
        data = f"the last {scheme.window} {target.unit}"
    fits = f"at every origin, on {data}"
    if every > 1:
        fits = f"every {every} {target.unit}, on {data}"
    facts += [("Lags", order), ("Target", str(target))]
    return [*facts, ("Method", METHODS[method]), ("Fitted", fits)]


def _notes(record: Record, count: int) -> list[str]:
    notes = []
    if lost := count - len(record.dates):
        notes.append(
            f"{lost} of the {count} origins are left out, since the outcome or a "
            "regressor is missing."
        )
    if (share := record.ties.mean(axis=1).max()) > 0.01:
        notes.append(
            f"Up to {share:.0%} of the outcomes equal their forecast, and are no hits. "
            "The test of coverage counts them on whichever side suits the null."
        )
    return notes


def backtest(
    results: tuple[Model, Fit],
    start: Any,
    steps: int = 1,
    *,
    method: ForecastMethod = "iterated",
    average: bool = False,
    window: int | None = None,
    refit_every: int = 1,
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast from each date since ``start``, with only the data that were known then.

    At each origin the model is built anew, so the order, the breaks, the frequency and a
    formula's knots and means are chosen again. The forecasts are those that `forecast`,
    or that of `direct`, would have given at the fitted quantiles. A dummy or a given break
    is left out until the data show it. What you computed from the whole sample before you
    built the model, such as a filtered gap, still holds the future.

    Parameters
    ----------
    start : str, date or int
        The first origin: the last date that the first forecast knows. For data without
        dates, it is a row's label.
    steps : int
        How many dates ahead each target lies.
    method : {"iterated", "direct"}
        An iterated forecast simulates the model, and is refused if it needs other series
        after its origin. A direct one fits the equation of `direct`.
    average : bool
        Whether the target is the mean of the next ``steps`` values, or the last of them.
    window : int, optional
        How many of the latest dates each fit sees, lags included; by default all.
    refit_every : int
        Choose and estimate at every so many origins. Between them, the last estimates
        are applied to the new data.
    reps : int, optional
        The number of paths of an iterated forecast: 9,999, or 999 with terms that are
        computed from the response.
    rng : int or Generator, optional
        By default the paths are the same at every call.
    n_jobs : int, optional
        The number of workers; by default all cores. It changes no number.
    progress : bool, optional
        Whether to show a progress bar; by default if the work is long and someone watches.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> data = macrodata.load_pandas().data.set_index(["year", "quarter"])
    >>> res = QuantileAR(data["unemp"]).fit([0.1, 0.9])
    >>> res.backtest("1984Q1").hit_rate.round(2).tolist()
    [0.04, 0.94]
    """
    model, fit = results
    whole, target = fit.specification, Target.checked(fit, steps, average)
    _checks.option("method", method, ForecastMethod)
    every = _checks.integer("refit_every", refit_every, 1)
    count = prediction.path_count(reps, 1, target.steps)
    resampling = Resampling.checked(count, 0 if rng is None else rng, n_jobs, progress)
    whole.require_code("A backtest")
    dates = _origins(fit, start, target)
    first_date = len(whole.sample.y) - len(whole.sample.variables)
    known = dates[0] + 1 - first_date
    if window is not None and _checks.integer("window", window, 1) > known:
        raise ValueError(
            f"window={window} is longer than the {known} dates up to start={start!r}. "
            "Take a later start, or a shorter window."
        )
    when = Timing.of(whole)
    _check_known(when, target.steps, method, whole.design.leads)

    is_direct = method == "direct" or target.steps == 1  # one step is the same by both
    scheme = origins.Scheme(
        fit.quantiles,
        target.steps,
        is_direct,
        target.average,
        window,
        every,
        first_date,
    )
    timings = {origins.regressors_of(whole): when}
    rebuilding = origins.Rebuilding(model, fit, scheme, timings, reps, resampling.seed)
    values = origins.forecasts(rebuilding, dates, resampling)
    actual = Equation(target.steps, target.average).target(whole.sample.y)[dates + 1]
    kept = np.isfinite(actual) & np.isfinite(values).all(axis=0)
    if not kept.any():
        raise ValueError(
            f"From start={start!r} on, every outcome or forecast meets a gap in the data. "
            "Take an earlier start, or fewer steps."
        )
    targets = dates[kept] + target.steps
    lengths = np.array([origin + 1 - scheme.start_at(origin) for origin in dates])
    leverage = float(np.mean((whole.design.width - 1) / lengths))
    record = Record(
        values[:, kept], actual[kept], fit.quantiles, targets, target.steps, leverage
    )
    facts = _facts(fit, scheme, target, method)
    return Backtest(fit, record, target, facts, _notes(record, len(dates)))
