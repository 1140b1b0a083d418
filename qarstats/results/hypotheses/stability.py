"""Has the persistence changed?"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Bootstrap, Seed
from qarstats.bootstrap import runner
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description
from qarstats.core.assembly import with_added
from qarstats.core.fit import Fit
from qarstats.core.identification import SPARE_ROWS
from qarstats.core.outcome import LEVEL, HypothesisTest, outcome
from qarstats.data.frames import describe
from qarstats.inference.dynamics import stability
from qarstats.inference.regression import rolling
from qarstats.regression.design import Design
from qarstats.terms.breaks import LENIENT_DATE_PRICE, Breaks
from qarstats.terms.deterministic import Deterministic, degree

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
    fit: Fit, breaks: Breaks, test: stability.StabilityTest, critical: float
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
    fit.require_root("stability_test")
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
    test = stability.StabilityTest(fit.quantiles, trim, position)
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
    before, after = stability.persistence_around(sample, fit.quantiles, common)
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
    values = rolling.rolling_persistence(sample, fit.quantiles, window, progress)
    return fit.frame(values.T, fit.specification.dates[window - 1 :])
