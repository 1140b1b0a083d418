"""Did the persistence change, at a known or an unknown date?

Qu (2008) tests all coefficients by partial sums of the quantile's score, which need no
density. A change in variance alone moves every outer quantile's intercept, so here only
the score of y[t-1] counts, and the intercept is free to break at the same date. A shift
of the mean at another date would pass for persistence, so the design must hold those.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Bootstrap, Floats, Ints, Seed
from qarstats.bootstrap import pvalues, runner
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import IID, WILD, fit_null
from qarstats.bootstrap.runner import Description, Null, Test, Verdict
from qarstats.core.assembly import with_added
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL, HypothesisTest, outcome
from qarstats.data.frames import describe
from qarstats.dynamics.asymmetry import common_root
from qarstats.dynamics.residuals import signs
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares
from qarstats.solver import solve
from qarstats.solver.compiler import compiled, contiguous
from qarstats.terms.breaks import LENIENT_DATE_PRICE, Breaks
from qarstats.terms.deterministic import Deterministic, degree

_NOTHING = 1e-9
"""Of a regressor of unit length, so small a sum of squares is rounding."""
_AT_ONCE = 2_000_000
"""How many scores, over problems, quantiles and rows, are held at a time."""
_LEAST_REGIME = 5


def _split_columns(regression: Regression, counts: Ints) -> tuple[Floats, Floats]:
    """What the score needs of the regressors, for a split after each count of rows.

    With d the indicator of the rows before it and v what the other regressors leave of
    y[t-1], the score's t ratio is Σ zψ / (Σ z²)^½, where z is what the regressors and d
    leave of d·v. As ψ is orthogonal to the regressors, Σ zψ is Σ d·(v - share)·ψ. This
    returns that share and Σ z², shape (problems, splits).
    """

    def partial_sums(values: Floats) -> Floats:
        return np.cumsum(values, axis=-1)[..., counts[0] - 1 : counts[-1]]

    def explained(left: Floats, right: Floats) -> Floats:
        return np.einsum("bkn,bkn->bn", left, right)

    basis, level = regression.factors[0], regression.projected_level
    slope_on_x, step_on_x = partial_sums(basis * level[:, None]), partial_sums(basis)
    slope = partial_sums(level**2) - explained(slope_on_x, slope_on_x)
    step = counts - explained(step_on_x, step_on_x)
    both = partial_sums(level) - explained(slope_on_x, step_on_x)
    share = both / np.where(step > _NOTHING * regression.nobs, step, np.inf)
    variance = slope - share * both
    return share, np.where(variance <= _NOTHING, np.inf, variance)


@compiled
def _scan(
    psi: Floats,
    level: Floats,
    share: Floats,
    variance: Floats,
    first: int,
    total: Floats,
    largest: Floats,
    best: Ints,
) -> None:
    """Add each quantile's t² to the ``total`` by split, and note its largest and where."""
    for b in range(len(psi)):
        for g in range(psi.shape[1]):
            on_level, on_step, most = 0.0, 0.0, 0.0
            for t in range(first + share.shape[1] - 1):
                on_level += psi[b, g, t] * level[b, t]
                on_step += psi[b, g, t]
                split = t + 1 - first
                if split >= 0:
                    score = on_level - share[b, split] * on_step
                    square = score * score / variance[b, split]
                    total[b, split] += square
                    if split == 0 or square > most:
                        most, best[b, g] = square, t + 1
            largest[b, g] = most


def _persistence_around(sample: Regression, quantiles: Floats, count: int) -> Floats:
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
    solution = solve(x, np.tile(sample.response, (2, 1)), quantiles)
    identified = solution.factors[:, -1:, -1] > 0
    return np.where(identified, 1.0 + solution.coefficients[..., -1], np.nan)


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
        counts, level = self.splits(regression), regression.projected_level
        share, variance = _split_columns(regression, counts)
        total, largest, best = np.zeros(share.shape), [], []
        together = max(_AT_ONCE // level.size, 1)
        for first in range(0, len(self.quantiles), together):
            psi = contiguous(
                signs(regression, self.quantiles[first : first + together])
            )
            largest.append(np.empty(psi.shape[:2]))
            best.append(np.empty(psi.shape[:2], np.int64))
            _scan(psi, level, share, variance, counts[0], total, largest[-1], best[-1])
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
    before, after = _persistence_around(sample, fit.quantiles, common)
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
