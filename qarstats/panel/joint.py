"""One unit-root verdict for a whole panel."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import (
    Alternative,
    Bandwidth,
    CovType,
    Data,
    Floats,
    Ints,
    Kernel,
    Quantiles,
    Seed,
)
from qarstats._warnings import warn
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Test, Verdict
from qarstats.core.estimates import bandwidth_rule
from qarstats.core.outcome import LEVEL, HypothesisTest, conclusion, critical_frame
from qarstats.data.time.dates import is_time
from qarstats.models.base import QARModel
from qarstats.models.quantile_ar import QuantileAR
from qarstats.panel import series as facts
from qarstats.panel.bootstrap import (
    Calendar,
    MeanScore,
    Member,
    added_lags,
    lengthened,
    order_notes,
)
from qarstats.panel.series import (
    Adjustment,
    Attempt,
    Recipe,
    as_periods,
    attempt,
    listed,
    merged,
    remarks,
    troubles,
    written,
)
from qarstats.terms.base import Fact
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.asymptotics import KERNEL
from qarstats.unit_root.diagnostics import unit_root_notes
from qarstats.unit_root.quantile import STATISTICS, QuantileTest, RootProcess

# Place the series of a panel in one calendar.


class Labels(NamedTuple):
    """The dates of one series' sample, and where they stand among its rows of the data."""

    index: pd.Index
    skipped: int
    """The rows before the sample."""
    rows: int


def _comparable(index: pd.Index) -> pd.Index:
    """A month is the same date whether it is stamped at its start or at its end."""
    periods = as_periods(index)
    return periods.to_timestamp() if isinstance(periods, pd.PeriodIndex) else index


def _by_row(series: Mapping[Hashable, Labels]) -> list[Ints]:
    """Without dates, the series' rows must correspond one to one."""
    (first, one), *others = series.items()
    for name, other in others:
        if other.rows != one.rows:
            raise ValueError(
                "A panel test must know which observations share a date, but there are "
                f"no dates, and {first!r} has {one.rows} rows where {name!r} has "
                f"{other.rows}. Name the column of the dates in time=."
            )
    return [each.skipped + np.arange(len(each.index)) for each in series.values()]


def places(series: Mapping[Hashable, Labels]) -> list[Ints]:
    """For each series, the numbers of its dates among those of all series."""
    first, *others = indexes = [_comparable(each.index) for each in series.values()]
    together = first.append(others)
    dated = all(map(is_time, indexes))
    if not dated and (together.is_unique or not all(i.is_unique for i in indexes)):
        return _by_row(series)
    ordered = together.dtype.kind in "iufmM"
    numbers, _ = pd.factorize(together if ordered else together.map(str), sort=True)
    spans = np.split(numbers, np.cumsum([len(index) for index in indexes])[:-1])
    for name, span in zip(series, spans, strict=True):
        if ordered and (between := np.ptp(span) + 1) > 1.5 * len(span):
            raise ValueError(
                f"A panel test needs one calendar, but {name!r} has {len(span)} dates "
                f"over a span in which the series together have {between}. Bring them "
                "to the same frequency and the same dates, for example with resample()."
            )
    return spans


# The test.


PanelStatistic = Literal["t", "coef", "adaptive"]

_SHORT = 30
"""A series is very short with fewer observations, if most others have clearly more.
So is any with a quarter of the usual number."""
_ROOT_IS = {"less": "below 1", "greater": "above 1", "two-sided": "other than 1"}
_NOT_WHICH = Note(
    "The test does not say which series, nor that this holds for all.",
    "unit_root_table() tests each series.",
    only_if="rejected",
)


class _Series(NamedTuple):
    member: Member
    labels: Labels
    facts: list[Fact]
    caveats: tuple[str, ...]


@dataclass(frozen=True)
class _Plan:
    recipe: Recipe
    statistic: PanelStatistic
    alternative: Alternative
    resampling: Resampling

    @property
    def test(self) -> Test:
        if self.statistic == "adaptive":
            return AdaptiveTest()
        fitted, rule = self.recipe.quantiles, bandwidth_rule(self.recipe.bandwidth)
        process = RootProcess(np.sort(fitted), self.statistic, rule)
        return QuantileTest(process, fitted, self.alternative)

    def prepare(self, endog: pd.Series, exog: Data) -> _Series:
        fit = self.recipe.fit(endog, exog, "panel_unit_root_test")
        member = Member.of(fit.design, self.test)
        if np.isnan(member.observed).all():
            raise ValueError("The statistic is undefined, because of ties.")
        timeline = fit.specification.sample.timeline
        labels = Labels(timeline.index, timeline.source[0], len(endog))
        rules, caveats = facts.rules(fit.specification), unit_root_notes(fit.design)
        return _Series(member, labels, rules, (*fit.influence, *caveats))

    def verdict(self, series: Mapping[Hashable, _Series]) -> tuple[Verdict, list[str]]:
        """The verdict, and the notes on how it came about."""
        members = [each.member for each in series.values()]
        spans = places({name: each.labels for name, each in series.items()})
        dates, mean = Calendar.of(members, spans), MeanScore(self.test.tail)
        own = [member.design for member in members]
        added = added_lags(own)
        tested = [lengthened(design, added) for design in own]
        members = list(map(Member.at, members, tested))
        alone = replace(self.resampling, n_jobs=1, progress=False)
        tasks = [(*pair, dates, alone) for pair in zip(members, spans, strict=True)]
        with self.resampling.bar(len(tasks), "series") as bar:
            found = self.resampling.map(Member.statistics, tasks)
            for name, statistics in zip(series, found, strict=True):
                mean.add(name, statistics)
                bar.update()
        notes = [*_lagged_shocks(dates), *self._rests_on(mean, len(series))]
        notes += order_notes(own, tested)
        return self._without(mean, 0), notes

    def _without(self, mean: MeanScore, strongest: int) -> Verdict:
        scores = mean.scores(strongest)
        return self.test.verdict(scores[0], scores[1:], self.resampling)

    def _rests_on(self, mean: MeanScore, width: int) -> list[str]:
        """The note that names the few series without which nothing is rejected."""
        for count in range(1, min(len(mean.strongest), width // 2) + 1):
            rest = self._without(mean, count)
            least = np.fmin.reduce(
                rest.pvalue if rest.adjusted is None else rest.adjusted
            )
            if least > LEVEL:
                names = listed([name for name, _ in mean.strongest[:count]])
                fact = (
                    f"The rejection depends on {names}: the other series alone give a "
                    f"p-value of {least:.3f}."
                )
                return [Note(fact, only_if="rejected")]
        return []


def panel_unit_root_test(
    data: Data,
    *,
    model: type[QARModel] = QuantileAR,
    q: Quantiles = _checks.DECILES,
    by: Hashable = None,
    value: Hashable = None,
    time: Hashable = None,
    exog: Data = None,
    statistic: PanelStatistic = "t",
    alternative: Alternative | None = None,
    method: Literal["bootstrap"] = "bootstrap",
    quantiles: Quantiles | None = None,
    adjust: Adjustment = None,
    bandwidth: Bandwidth = "bofinger",
    cov_type: CovType = "robust",
    kernel: Kernel = KERNEL,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> HypothesisTest:
    """Test that all series have a unit root, against that some are stationary.

    Each series' statistic is standardised by its own bootstrap distribution, and the test
    takes their mean. A replicate redraws the shocks of one date together for all series, so
    the test allows for common shocks; each series keeps its own dynamics and volatility.
    If a common shock reaches the series at different dates, or each adds noise of its own
    to it, it redraws blocks of dates.

    The small biases of short orders add up over a panel. So if further lags have a negative
    sum, each order that a criterion chose gets two more lags for each doubling of the series.

    A series that cannot be tested is left out, with a warning. The notes name it, and also
    very short series, and any few on which a rejection depends.

    Parameters
    ----------
    data : DataFrame
        A column a series, or, with ``by``, the series stacked. They may start and end at
        different dates, but must have one frequency.
    model : class
        The model of each series.
    q : float or sequence of float
        The quantiles to test at.
    by : label, optional
        The column or index level that names the series in long data.
    value, time : label, optional
        The columns of the values and of the dates, where they are not evident.
    exog : array_like, dict or list of labels, optional
        Other series for the model: the same for all, a dict by series, or columns of
        ``data``.
    statistic : {"t", "coef", "adaptive"}
        The first two give a test at each quantile. That of `~QARResults.adaptive_test`
        gives a single verdict, and has the most power.
    alternative : {"less", "greater", "two-sided"}, optional
        Where the roots lie if they are not 1. The default, and the only one with the
        adaptive statistic, is ``"less"``.
    method : {"bootstrap"}
        The table's other methods cannot keep the dependence between the series.
    bandwidth : {"bofinger", "hall-sheather"} or (str, float)
        The rule for the density in the t ratio, with a factor if it is a pair.
    quantiles, adjust, cov_type, kernel
        Accepted so that one set of options serves this test and `unit_root_table`. They
        have no effect here, and the first two bring a warning.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        The seed. One value gives the same numbers on any number of workers.
    n_jobs : int, optional
        The number of threads; by default all cores.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.
    **options
        The model's options, such as ``lags``, ``trend`` and ``terms``.

    Returns
    -------
    HypothesisTest
        By quantile, it has the ``adjusted_pvalue`` that allows for scanning the quantiles.

    References
    ----------
    Smeekes, S. and Urbain, J.-P. (2014). On the applicability of the sieve bootstrap in
    time series panels. *Oxford Bulletin of Economics and Statistics* 76.

    Examples
    --------
    >>> import numpy as np
    >>> shocks = np.random.default_rng(0).normal(size=(100, 5))
    >>> panel_unit_root_test(pd.DataFrame(shocks), statistic="adaptive", reps=99, rng=0).pvalue
    0.01
    """
    recipe = Recipe.checked(model, options, q, bandwidth, cov_type)
    if statistic == "adaptive":  # it has no quantiles, so the tails need no warning
        recipe = replace(recipe, quantiles=np.array([0.5]))
    plan = _Plan(
        recipe,
        _checks.option("statistic", statistic, PanelStatistic),
        _checks.option("alternative", alternative or "less", Alternative),
        Resampling.checked(reps, rng, n_jobs, progress),
    )
    _checks.option("The panel test's method", method, Literal["bootstrap"])
    _checks.option("kernel", kernel, Kernel)
    if statistic == "adaptive" and plan.alternative != "less":
        raise ValueError(
            'The adaptive statistic tests against alternative="less" only; got '
            f'{alternative!r}. Use statistic="t".'
        )
    messages = _unused(quantiles, adjust)

    # Sums are taken in the order of the names, so that of the data moves no digit.
    parts = sorted(recipe.split(data, by, value, time, exog), key=lambda p: str(p[0]))
    attempts = {name: attempt(plan.prepare, *rest) for name, *rest in parts}
    series = {name: each.found for name, each in attempts.items() if each.found}
    if not series:
        raise ValueError(f"No series could be tested. {' '.join(remarks(attempts))}")
    verdict, notes = plan.verdict(series)
    partly = _partly_undefined(series, recipe.quantiles)
    if messages := [*messages, *troubles(attempts, "the notes"), *partly]:
        warn(" ".join(messages))
    caveats = {name: each.caveats for name, each in series.items()}
    notes += [
        *_short(series),
        *_left_out(attempts),
        *remarks(attempts, caveats),
        *partly,
    ]
    return _outcome(plan, verdict, series, notes, scalar=np.ndim(q) == 0)


def _unused(quantiles: Quantiles | None, adjust: Adjustment) -> list[str]:
    messages = []
    if quantiles is not None:
        messages.append(
            "quantiles= has no effect on the panel test, which is at the quantiles q=."
        )
    if _checks.option("adjust", adjust, Adjustment):
        messages.append(
            "adjust= has no effect on the panel test, which is one test of all series."
        )
    return messages


def _lagged_shocks(dates: Calendar) -> list[str]:
    shared = "The p-values allow for shocks that the series share"
    if dates.is_noisy:
        why = "What each has alone tends to reverse"
    elif dates.lag:
        why = f"These reach them up to {dates.lag} period{'s' * (dates.lag > 1)} apart"
    else:
        return [f"{shared}."]
    return [
        f"{shared}. {why}, so replicates keep blocks of {dates.block} dates together."
    ]


def _short(series: Mapping[Hashable, _Series]) -> list[str]:
    counts = {name: len(each.member.design.rows) for name, each in series.items()}
    usual = float(np.median(list(counts.values())))
    least = np.clip(_SHORT, usual / 4, 0.75 * usual)
    short = [f"{name} ({count})" for name, count in counts.items() if count < least]
    if not short:
        return []
    fact = (
        f"Very short series, with their observations: {listed(short)}. They tell little "
        "but count as much as the others, which lowers the test's power."
    )
    return [Note(fact, "Consider leaving them out.")]


def _left_out(attempts: Mapping[Hashable, Attempt[_Series]]) -> list[str]:
    failed = [name for name, each in attempts.items() if each.error]
    return [f"The test leaves out {listed(failed)}."] if failed else []


def _partly_undefined(series: Mapping[Hashable, _Series], fitted: Floats) -> list[str]:
    return [
        f"{name} is left out at {_checks.list_quantiles(fitted[undefined])}, where ties "
        "leave its statistic undefined."
        for name, each in series.items()
        if (undefined := np.isnan(each.member.observed)).any()
    ]


def _facts(series: Mapping[Hashable, _Series]) -> tuple[Fact, ...]:
    counts = [len(each.member.design.rows) for each in series.values()]
    sizes = " to ".join(map(str, sorted({min(counts), max(counts)})))
    spans = {
        " to ".join(written(each.labels.index, [0, -1])) for each in series.values()
    }
    sample = spans.pop() if len(spans) == 1 else "differs by series"
    model, *rules = merged({name: each.facts for name, each in series.items()})
    return (
        model,
        ("Series", f"{len(series)} ({listed(list(series))})"),
        ("Sample", f"{sample} ({sizes} observations a series)"),
        *rules,
    )


def _outcome(
    plan: _Plan,
    verdict: Verdict,
    series: Mapping[Hashable, _Series],
    notes: Sequence[str],
    scalar: bool,
) -> HypothesisTest:
    root = f"a root {_ROOT_IS[plan.alternative]}"
    if plan.statistic == "adaptive":
        index, kind = pd.Index(["adaptive"], name="test"), "adaptive statistic"
        label, found, sought = "adaptive", "are stationary", "is stationary"
    else:
        index = pd.Index(plan.recipe.quantiles, name="quantile")
        label, found, sought = None, f"have {root} at {{where}}", f"has {root}"
        kind, root = STATISTICS[plan.statistic], f"{root} at this quantile"
    description = Description(
        f"Panel unit-root test, mean standardised {kind}",
        label,
        "All series have a unit root.",
        f"Some series have {root}.",
        f"Some series {found}.",
        f"There is no evidence that any series {sought}.",
        (_NOT_WHICH, *notes),
    )
    meaning, caveats = conclusion(description, verdict, index.to_numpy())

    def labelled(values: Floats | None, name: str) -> pd.Series | float | None:
        if values is None:
            return None
        single = scalar or plan.statistic == "adaptive"
        return float(values[0]) if single else pd.Series(values, index, name=name)

    return HypothesisTest(
        name=description.name,
        statistic=labelled(verdict.statistic, "statistic"),
        pvalue=labelled(verdict.pvalue, "pvalue"),
        adjusted_pvalue=labelled(verdict.adjusted, "adjusted_pvalue"),
        critical_values=critical_frame(verdict.critical, index),
        null_hypothesis=description.null_hypothesis,
        alternative_hypothesis=description.alternative_hypothesis,
        method="bootstrap",
        interpretation=meaning,
        specification=_facts(series),
        notes=caveats,
        reps=plan.resampling.reps,
        seed=plan.resampling.seed,
        series=f"{len(series)} series",
    )
