"""Did the persistence change, at a known or an unknown date?

Qu (2008) tests all coefficients by partial sums of the quantile's score, which need no
density. A change in variance alone moves every outer quantile's intercept, so here only
the score of y[t-1] counts, and the intercept is free to break at the same date. A shift
of the mean at another date would pass for persistence, so the design must hold those.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._progress import bar
from qarstats._typing import Bootstrap, CovType, Floats, Ints, Seed
from qarstats.bootstrap import pvalues, runner
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import IID, WILD, fit_null
from qarstats.bootstrap.runner import Description, Null, Test, Verdict
from qarstats.core.assembly import with_added
from qarstats.core.fit import Fit
from qarstats.core.identification import SPARE_ROWS
from qarstats.core.outcome import LEVEL, HypothesisTest, outcome
from qarstats.data.frames import describe
from qarstats.dynamics.asymmetry import common_root
from qarstats.dynamics.residuals import signs
from qarstats.regression import covariance
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares
from qarstats.solver import factor, solve, solve_windows
from qarstats.solver.windows import RUN
from qarstats.terms.breaks import LENIENT_DATE_PRICE, Breaks
from qarstats.terms.deterministic import Deterministic, degree

_NOTHING = 1e-9
"""Of a regressor of unit length, so small a sum of squares is rounding."""
_AT_ONCE = 2_000_000
"""How many scores, over problems, quantiles and rows, are held at a time."""


def score_ratios(
    regression: Regression, quantiles: Floats, counts: Ints
) -> Iterator[Floats]:
    """The score's t ratio for another slope in the first so many rows, at each quantile.

    With d the indicator of those rows and v what the other regressors leave of y[t-1],
    it is Σ zψ / (Σ z²)^½, where z is what the regressors and d leave of d·v. The axes
    are (problem, quantile, split), for a few of the quantiles at a time.
    """

    def partial_sums(values: Floats) -> Floats:
        return np.cumsum(values, axis=-1)[..., counts - 1]

    n, basis = regression.nobs, regression.factors[0]
    level = regression.projected_level[:, None]
    slope_on_x, step_on_x = partial_sums(basis * level), partial_sums(basis) / n**0.5

    def explained(left: Floats, right: Floats) -> Floats:
        return np.einsum("bkn,bkn->bn", left, right)[:, None]

    slope = partial_sums(level**2) - explained(slope_on_x, slope_on_x)
    step = counts / n - explained(step_on_x, step_on_x)
    both = partial_sums(level) / n**0.5 - explained(slope_on_x, step_on_x)
    share = both / np.where(step > _NOTHING, step, np.inf)
    variance = slope - share * both
    deviation = np.sqrt(np.where(variance <= _NOTHING, np.inf, variance))
    together = max(_AT_ONCE // level.size, 1)
    for first in range(0, len(quantiles), together):
        psi = signs(regression, quantiles[first : first + together])
        yield (
            partial_sums(psi * level) - share * partial_sums(psi) / n**0.5
        ) / deviation


def persistence_around(sample: Regression, quantiles: Floats, count: int) -> Floats:
    """α(τ) before and after a split, at which the intercept breaks too; shape (2, τ)."""
    before = np.arange(sample.nobs) < count
    others, level = sample.x[0, :-1], sample.x[0, -1]
    deterministic = others[: sample.n_deterministic]
    level = level - least_squares(deterministic, level) @ deterministic
    x = np.array(
        [
            np.vstack([others, side, level * ~side, level * side])
            for side in (before, ~before)
        ]
    )
    return persistence_of(x, np.tile(sample.response, (2, 1)), quantiles)


def constant_root(design: Design, keep_volatility: bool) -> Null:
    """The autoregression with constant coefficients, around the fitted shifts.

    The wild bootstrap keeps a calm spell exactly, such as a policy rate's at its floor.
    """
    root = common_root(design, design.observed)
    return Null(design, fit_null(design, root, WILD if keep_volatility else IID))


@dataclass(frozen=True, eq=False)
class StabilityTest(Test):
    """The statistic of all quantiles together, and then that of each."""

    quantiles: Floats
    trim: float
    date: int | None = None
    """The position at which the new regime begins, if it is known."""

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return constant_root

    def splits(self, regression: Regression) -> Ints:
        """How many rows may precede the change."""
        if self.date is not None:
            return np.searchsorted(regression.rows, [self.date])
        least = max(int(self.trim * regression.nobs), 1)
        return np.arange(least, regression.nobs - least + 1)

    def evidence(self, regression: Regression) -> tuple[Floats, Floats, Ints]:
        """The mean of t² over the quantiles by split, and each largest t² with its split."""
        counts, largest, best = self.splits(regression), [], []
        total = np.zeros((len(regression.x), len(counts)))
        for ratios in score_ratios(regression, self.quantiles, counts):
            squares = ratios**2
            total += squares.sum(axis=1)
            largest.append(squares.max(axis=2))
            best.append(counts[squares.argmax(axis=2)])
        return total / len(self.quantiles), np.hstack(largest), np.hstack(best)

    def statistics(self, regression: Regression) -> Floats:
        mean, largest, _ = self.evidence(regression)
        return np.c_[mean.max(axis=1), largest]

    def verdict(
        self, observed: Floats, draws: Floats, resampling: Resampling
    ) -> Verdict:
        verdict = super().verdict(observed, draws, resampling)
        each = pvalues.step_down(observed[1:], draws[:, 1:], self.tail)
        return replace(verdict, adjusted=np.r_[verdict.pvalue[0], each])


# Has the persistence changed?


_LEAST_REGIME = 5


def _open_breaks(fit: Fit) -> Breaks | None:
    """The search for shifts of the mean, unless the model fixes their number or dates."""
    has_own, trend = (
        fit.specification.has(Breaks),
        fit.specification.term(Deterministic).trend,
    )
    breaks = fit.specification.term(Breaks) if has_own else Breaks()
    if breaks.at is not None or breaks.count is not None:
        return None
    if looks_integrated(fit.design.y, degree(trend)):
        return breaks  # false shifts would abound
    return breaks.qar_replaced(qar_date_price=LENIENT_DATE_PRICE)


def _with_breaks(fit: Fit, breaks: Breaks) -> tuple[Design, str]:
    """The design with these breaks in place of any others, and the dates that they find."""
    specification, sample = fit.specification, fit.specification.sample
    kept = [j for j, t in enumerate(specification.terms) if not isinstance(t, Breaks)]
    terms = [specification.terms[j] for j in kept]
    design = replace(fit.design, blocks=tuple(fit.design.blocks[j] for j in kept))
    breaks, design = with_added(sample, specification.options, terms, design, breaks)
    return design, ", ".join(map(sample.timeline.label, breaks.positions))


def _rival_shifts(
    fit: Fit, breaks: Breaks, test: StabilityTest, critical: float
) -> list[str]:
    """A note if shifts that were not clear enough to keep would undo a rejection."""
    design, dates = _with_breaks(fit, breaks.qar_replaced(count=breaks.max_count))
    if (statistic := test.statistics(design.observed)[0, 0]) >= critical:
        return []
    fact = (
        f"Shifts of the mean at {dates} could also explain this: with them, the "
        f"statistic falls to {statistic:.2f}."
    )
    return [Note(fact, f"To test with them, use Breaks({breaks.max_count}).")]


def _describe(fit: Fit, date: str, is_known: bool, notes: list[str]) -> Description:
    where = _checks.list_quantiles(fit.quantiles)
    sides = f'"before" and "after" give the persistence on each side of {date}.'
    if not is_known:
        sides = (
            f'The likeliest first date of a new regime is {date}. "before" and "after" '
            "give the persistence on each side. They overstate a change, since the date "
            "was chosen to make it stand out."
        )
    subject, null = "persistence", "persistence"
    if fit.design.names("fixed", "covariate", "response"):
        # A change in their slopes moves the score of y[t-1] too.
        subject = "persistence, or the effect of another regressor,"
        null = "persistence, like every other slope,"
    when = f"at {date}" if is_known else "at some date"
    return Description(
        f"Test for a change in persistence at {'a known' if is_known else 'an unknown'} date",
        "score" if is_known else "sup score",
        f"The {null} is the same throughout the sample, at {where}. The mean and "
        "the variance may change.",
        f"The {subject} changes {when}, at one of these quantiles or more.",
        f"The {subject} changes {when}.",
        f"There is no evidence that the persistence changes {when}.",
        (*notes, sides),
    )


def stability_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    at: Hashable | None = None,
    trim: float = 0.15,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Did the persistence change, at any of the fitted quantiles?

    A change in the variance does not count, nor does a shift of the mean: the test and its
    replicates search for up to three, unless `Breaks` gives their number or their dates.
    A change in another regressor's slope can also make the test reject.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    at : date, optional
        The first date of the new regime; by default it is searched for. Give it only if
        you did not read it off the series.
    trim : float
        The share of the sample at each end in which no change is sought.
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
        One verdict. ``break_date`` is the given or the likeliest first date of the new
        regime; the likeliest means something only if the test rejects. ``by_quantile``
        has each quantile's own ``statistic``, ``pvalue``, ``adjusted_pvalue`` and
        ``break_date``, and its persistence ``before`` and ``after`` the common date.

    References
    ----------
    Qu, Z. (2008). Testing for structural change in regression quantiles. Journal of
    Econometrics 146, 170-184.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> data = macrodata.load_pandas().data.set_index(["year", "quarter"])
    >>> test = QuantileAR(data["infl"]).fit().stability_test(at="1984Q1", reps=99, rng=0)
    >>> str(test.break_date)
    '1984Q1'
    """
    fit.require_lone_root("stability_test")
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    timeline, trim = (
        fit.specification.sample.timeline,
        _checks.number("trim", trim, 0, 0.5),
    )
    position = None if at is None else timeline.position_of(at)
    if at is not None and position is None:
        raise ValueError(
            f"at={at!r} is not a date inside the sample, which runs from "
            f"{timeline.label(0)} to {timeline.label(-1)}."
        )
    test = StabilityTest(fit.quantiles, trim, position)
    first = int(test.splits(fit.design.observed)[0])
    if (least := min(first, fit.nobs - first)) < _LEAST_REGIME:
        given, remedy = (
            (f"trim={trim:g}", "a larger trim")
            if at is None
            else (f"at={at!r}", "another date")
        )
        raise ValueError(
            f"{given} of {fit.nobs} observations leaves a regime {least}, and it needs at "
            f"least {_LEAST_REGIME}. Use {remedy} or a longer sample."
        )
    breaks = _open_breaks(fit)
    design, shifts = _with_breaks(fit, breaks) if breaks else (fit.design, "")
    notes = [f"The test allows the mean to shift at {shifts}."] if shifts else []
    (verdict,) = runner.run(design, [test], method, resampling)
    if breaks and verdict.pvalue[0] <= LEVEL:
        notes += _rival_shifts(fit, breaks, test, verdict.critical[0, 0, 1])

    sample, dates = design.observed, timeline.index[design.rows]
    counts, ((process,), _, (best,)) = test.splits(sample), test.evidence(sample)
    common = counts[process.argmax()]
    before, after = persistence_around(sample, fit.quantiles, common)
    columns = {
        "statistic": verdict.statistic[1:],
        "pvalue": verdict.pvalue[1:],
        "adjusted_pvalue": np.asarray(verdict.adjusted)[1:],
        "break_date": dates[best],
        "before": before,
        "after": after,
    }
    return outcome(
        fit,
        verdict,
        _describe(fit, describe(dates[common]), at is not None, notes),
        method,
        break_date=dates[common],
        by_quantile=pd.DataFrame(columns, fit.quantile_index),
        process=pd.Series(process, dates[counts], name="Mean squared score"),
        _envelope=(1.0,),
    )


def rolling_persistence(
    fit: Fit, window: int, *, progress: bool | None = None
) -> pd.DataFrame | pd.Series:
    """The persistence in every window of the sample, by its last date and the quantile.

    The order, a frequency and break dates stay those of the fit. A regressor that is
    constant or collinear within a window, such as a dummy for another period, drops out
    of it. Where the others leave nothing of the first lag, the persistence is NaN.
    Short windows bias the persistence downwards; `stability_test` says whether a
    movement is more than chance.

    Parameters
    ----------
    window : int
        The number of the regression's rows in each window.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, in a terminal or
        a notebook.

    Returns
    -------
    DataFrame or Series
        A row for each window's last date, and a column for each quantile. A Series if
        the model was fitted at one scalar quantile.
    """
    fit.require_root("rolling_persistence")
    window = _checks.integer("window", window, len(fit.names) + SPARE_ROWS)
    if window > fit.nobs:
        raise ValueError(
            f"window must be at most the {fit.nobs} observations of the regression; got "
            f"{window}."
        )
    if progress is not None:
        _checks.flag("progress", progress)
    sample = fit.design.observed
    values = persistence_by_window(sample, fit.quantiles, window, progress)
    return fit.frame(values.T, fit.specification.dates[window - 1 :])


# The persistence in a moving window.


def persistence_of(x: Floats, change: Floats, quantiles: Floats) -> Floats:
    """α(τ) of each problem; NaN where the other regressors leave nothing of y[t-1]."""
    solution = solve(x, change, quantiles)
    identified = solution.factors[:, -1:, -1] > 0
    return np.where(identified, 1.0 + solution.coefficients[..., -1], np.nan)


def persistence_by_window(
    sample: Regression, quantiles: Floats, window: int, progress: bool | None = None
) -> Floats:
    """α(τ) on every run of ``window`` rows, shape (windows, quantiles)."""
    count = sample.nobs - window + 1
    persistence = np.empty((count, len(quantiles)))
    with bar(count, "window", progress) as done:
        for first in range(0, count, RUN):
            starts = np.arange(first, min(first + RUN, count))
            coefficients, identified = solve_windows(
                sample.x[0], sample.response[0], quantiles, starts, starts + window
            )
            slopes = np.where(identified[:, -1:], coefficients[..., -1], np.nan)
            persistence[starts] = 1.0 + slopes
            done.update(len(starts))
    return persistence


def standard_errors(
    sample: Regression,
    quantiles: Floats,
    window: int,
    starts: Ints,
    rule: Rule,
    cov_type: CovType,
) -> Floats:
    """Those that a fit to each of these windows gives α(τ), shape (starts, quantiles).

    Each takes a pass over its window's rows, so a figure should ask for a few hundred.
    """
    errors = np.full((len(starts), len(quantiles)), np.nan)
    for place, start in enumerate(starts):
        rows = slice(start, start + window)
        x, response = sample.x[..., rows], sample.response[:, rows]
        identified = np.diag(factor(x)[1][0]) > 0
        if identified[-1]:
            part = Regression(
                x[:, identified], response, sample.lags, sample.rows[rows]
            )
            process = fit_process(part, quantiles, rule)
            (factors,) = covariance.factors(part, process, quantiles, cov_type)
            errors[place] = np.linalg.norm(factors[:, -1], axis=1)
    return errors * np.sqrt(quantiles * (1.0 - quantiles))
