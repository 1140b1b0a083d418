"""Granger causality in quantiles (Chuang, Kuan and Lin 2009)."""

from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats, Ints, Quantiles, RefitMethod, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.diagnostics import looks_cointegrated
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description
from qarstats.bootstrap.system import flattened, is_random
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest
from qarstats.core.specification import Specification
from qarstats.core.timing import timing, values_of
from qarstats.data.formula.expression import names_in, parse
from qarstats.data.sample import Sample
from qarstats.dynamics.wald import SupWaldTest, supremum_test
from qarstats.regression.block import Block, BreakBlock, shifted
from qarstats.regression.design import ROLES, Design
from qarstats.regression.regression import inner
from qarstats.regression.selection import criterion
from qarstats.solver import factor
from qarstats.terms.breaks import LENIENT_DATE_PRICE, Breaks
from qarstats.terms.covariates import Covariates

Timing = dict[str, dict[str, int]]

_MORE_LAGS = 4
"""How many further lags of another regressor are tried: as many as ``exog_lags`` tries."""


def needed_lags(widest: Design, tested: list[str], candidates: slice) -> Ints:
    """How many of these columns BIC keeps for the response, and then for each tested column.

    An omitted lag misleads the test if it predicts both the response and a tested column,
    which then stands in for it. So the test keeps the lags that predict either (the double
    selection of Belloni, Chernozhukov and Hansen 2014).
    """
    regression, names = widest.observed, widest.names(*ROLES)
    x, places = regression.x[0], [names.index(name) for name in tested]
    others = np.delete(x, np.r_[places, candidates], axis=0)
    # A lag that is a regressor already ends the search.
    pivots = np.diag(_factors(others, x[places], x[candidates])[1])
    count = int(np.cumprod(pivots[len(others) + len(places) :] > 0).sum())

    targets = np.vstack([regression.response, x[places]])
    basis = _factors(others, x[candidates][:count])[0]
    effects = targets @ basis.T
    resid = targets - effects @ basis
    explained = np.c_[np.zeros(len(targets)), effects[:, len(others) :] ** 2].cumsum(1)
    losses = inner(resid, resid)[:, None] + explained[:, -1:] - explained
    return criterion(losses, np.arange(count + 1), regression.nobs, "bic").argmin(
        axis=1
    )


def _factors(*columns: Floats) -> tuple[Floats, Floats]:
    (q,), (r,) = factor(np.vstack(columns)[None])
    return q, r


def _with_a_lag(specification: Specification) -> Specification:
    """Each covariate whose lags were chosen gets at least one, so that there is a test."""
    if not specification.has(Covariates):
        return specification
    old, sample = specification.term(Covariates), specification.sample
    if not old.criteria or not any(old.criteria[0]):
        return specification
    lags = np.maximum(old.counts[0], np.array(old.criteria[0], bool)).tolist()
    new = old.qar_replaced(counts=[lags, old.counts[1]])
    terms, blocks = list(specification.terms), list(specification.design.blocks)
    place = specification.place(old)
    terms[place], blocks[place] = new, new.qar_block(sample, new.qar_evaluate(sample))
    design = replace(specification.design, blocks=tuple(blocks))
    return replace(specification, terms=tuple(terms), design=design)


def _least_lags(columns: Timing, sample: Sample, name: str) -> dict[str, int]:
    """The columns that use a variable, or all those of an expression, with their lags."""
    known = dict.fromkeys(
        v for lags in columns.values() for v in lags if v != sample.name
    )
    variables = {name} if name in known else set(columns.get(name, ())) & set(known)
    if not variables and sample.formula:
        with suppress(SyntaxError):
            variables = names_in(parse(name)) & set(known)
    found = {
        column: min(lags[variable] for variable in variables)
        for column, lags in columns.items()
        if variables and variables <= set(lags)
    }
    if not found and name not in columns:
        raise ValueError(
            f"name must be one of the model's regressors, {list(known)}; got {name!r}. "
            "Add one as in CovariateQAR(y, x, exog_lags=1), or 'y ~ lag(x)'."
        )
    return found or {name: min(columns[name].values(), default=0)}


def _unknown_in_advance(columns: Timing, sample: Sample) -> list[str]:
    """The columns that use the current value or a lead of a random variable."""
    current = {
        c: {v for v, lag in lags.items() if lag <= 0} for c, lags in columns.items()
    }
    random = set()
    for variable in set().union(*current.values()):
        values = pd.Series(values_of(sample, variable)[0])
        if values.dtype.kind != "f":
            values = pd.Series(pd.factorize(values)[0]).where(values.notna())
        if is_random(values.to_numpy(float)):
            random.add(variable)
    return [column for column, variables in current.items() if variables & random]


def _with_shifts(
    design: Design, sample: Sample, left_out: list[str]
) -> tuple[Design, list[str]]:
    """The design with the shifts of the mean that show without the tested columns.

    A regressor that shifts at the same dates would stand in for them.
    """
    term = Breaks().qar_learn(sample).qar_replaced(qar_date_price=LENIENT_DATE_PRICE)
    block = term.qar_block(sample, {})
    assert isinstance(block, BreakBlock)
    (dates,) = block.best_dates(flattened(design, left_out).observed).tolist()
    if not (found := ", ".join(sample.timeline.label(d) for d in dates if d >= 0)):
        return design, []
    blocks = (*design.blocks, replace(block, dates=tuple(dates)))
    note = f"The test allows the mean to shift at {found}."
    return replace(design, blocks=blocks).at_order(design.lags), [note]


def _with_other_lags(
    design: Design, others: Timing, tested: list[str], dropped: list[str]
) -> tuple[Design, list[str]]:
    """The design with the other regressors' past, where the tested columns could stand in.

    Each one's oldest column is continued. One that would drop out keeps a first lag.
    """
    values = {
        n: c for b in design.blocks for n, c in zip(b.names, b.values, strict=True)
    }
    added: list[str] = []

    def with_lags(name: str, steps: range) -> Design:
        labels = tuple(f"lag({name}, {step})" for step in steps)
        columns = np.array([shifted(values[name], step) for step in steps])
        block = Block("covariate", labels, columns)
        return replace(design, blocks=(*design.blocks, block))

    for name, lags in others.items():
        lag = min(lags.values())
        alike = (each for each in others.values() if set(each) == set(lags))
        if any(min(each.values()) > lag for each in alike) or not is_random(
            values[name]
        ):
            continue
        first = 1 - min(lag, 0)
        steps = range(first, first + _MORE_LAGS)
        widest = with_lags(name, steps)
        if len(widest.rows) < 2 * widest.width:
            break
        flat = flattened(widest, dropped)
        start = flat.names(*ROLES).index(widest.blocks[-1].names[0])
        needed = needed_lags(flat, tested, slice(start, start + _MORE_LAGS))
        if count := max(needed.max(), name in dropped):
            design = with_lags(name, steps[:count])
            added += design.blocks[-1].names
    note = f"The test adds {', '.join(added)}, for which the tested columns could stand in."
    return design, [note] if added else []


def _order(
    specification: Specification, design: Design, tested: list[str], dropped: list[str]
) -> tuple[int, list[str]]:
    """The test's autoregressive order, and what to say about it."""
    options = specification.options
    most = options.max_lags or options.default_max_lags(design)
    widest = flattened(design.at_order(max(most, design.lags)), dropped)
    first = len(widest.names(*ROLES))
    differences = slice(first, first + widest.lags - 1)
    own, *others = (1 + needed_lags(widest, tested, differences)).tolist()
    if isinstance(options.lags, str) and (order := max(own, *others)) > design.lags:
        return order, [
            f"The test has {order} lags of {specification.sample.name}, so that the "
            "tested columns cannot stand in for any."
        ]
    if own <= design.lags:
        return design.lags, []
    fact = (
        f"Without the tested columns, BIC chooses {own} lags of "
        f"{specification.sample.name}. They may only be standing in for those."
    )
    return design.lags, [Note(fact, 'Use lags="bic".', only_if="rejected")]


def _reduced(design: Design, dropped: list[str]) -> Design:
    """The test's regression. A break's pulses, one for each lag, fit their rows exactly.
    Without both, the other coefficients are the same, and take far less time.
    """
    columns = design.observed.x[0, design.span("trend")]
    is_pulse, allowed = np.count_nonzero(columns, axis=1) == 1, design.allowed.copy()
    allowed[design.rows[columns[is_pulse].any(axis=0)]] = False
    pulses = compress(design.names("trend"), is_pulse)
    return flattened(replace(design, allowed=allowed), [*dropped, *pulses])


def causality_test(
    fit: Fit,
    name: str,
    method: RefitMethod = "bootstrap",
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Does the past of a regressor help to predict any quantile of the series?

    It is the sup-Wald test that all the regressor's lags are zero. The current values and
    leads of all random regressors are left out, since they are not known in advance. The
    test adds what the regressor could otherwise stand in for: shifts of the mean, the
    other regressors' past and, if the order was chosen, more lags of the series. The
    regressor must be stationary.

    Parameters
    ----------
    name : str
        A covariate, a column of ``exog``, or a variable of the formula. An expression
        such as ``"np.log(x)"`` stands for its variable.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        Only the default allows for changing volatility.
    quantiles : float or sequence of float, optional
        By default 0.10, 0.11, ..., 0.90, whatever was fitted.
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
        Its ``process`` has the Wald statistic by quantile, which ``plot`` draws.

    References
    ----------
    Chuang, C.-C., Kuan, C.-M. and Lin, H.-Y. (2009). Causality in quantiles and dynamic
    stock return-volume relations. Journal of Banking and Finance 33, 1351-1360.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import CovariateQAR
    >>> data = macrodata.load_pandas().data
    >>> growth = data["realgdp"].pct_change()
    >>> res = CovariateQAR(data["unemp"].diff(), growth, exog_lags=2).fit()
    >>> res.causality_test("realgdp", reps=199, rng=0).df
    2
    """
    _checks.option("method", method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    grid, name = _checks.grid(quantiles, 10, least=1), str(name)
    specification = _with_a_lag(fit.specification)
    sample, terms = specification.sample, specification.design.names(*ROLES)
    columns = {c: lags for c, lags in timing(specification).items() if c in terms}
    lags, unknown = (
        _least_lags(columns, sample, name),
        _unknown_in_advance(columns, sample),
    )
    dropped = [c for c in columns if c in unknown or lags.get(c, 1) <= 0]
    tested = [column for column in lags if column not in dropped]
    notes: list[str] = []
    if not tested:
        tested, dropped = list(lags), []
        note = Note(
            f"The model has no lags of {name!r} that are known in advance, so this is a "
            "test of Granger causality only if its values were lagged beforehand.",
            f"Otherwise give it lags, by exog_lags=1 or by lag({name}) in a formula.",
        )
        warn(note)
        notes.append(note)
    elif dropped:
        verb, them = ("is", "it") if len(dropped) == 1 else ("are", "them")
        notes.append(
            f"{', '.join(dropped)} {verb} not known in advance, so the test leaves {them} out."
        )

    if len(fit.design.integrated) and not looks_cointegrated(fit.design):
        fact = (
            f"{fit.response} may not be cointegrated with its regressors, and the test of "
            "a level then rejects too often."
        )
        advice = "See cointegration_test(); without a relation, test the changes."
        notes.append(Note(fact, advice, only_if="rejected"))

    design, on_shifts = _with_shifts(specification.design, sample, tested + dropped)
    others = {
        column: each
        for column, each in columns.items()
        if each and column not in lags and sample.name not in each
    }
    design, on_others = _with_other_lags(design, others, tested, dropped)
    order, on_order = _order(specification, design, tested, dropped)
    flat, options = _reduced(design.at_order(order), dropped), fit.estimates
    matrix = np.eye(flat.width)[[flat.names(*ROLES).index(column) for column in tested]]
    test = SupWaldTest(matrix, np.zeros(1), grid, options.rule, options.cov_type)
    description = Description(
        "Test of Granger causality in quantiles",
        "sup Wald",
        f"The coefficients of {', '.join(tested)} are zero at {_checks.each_of(grid)}.",
        "At one quantile or more, they are not.",
        f"{name} helps to predict {fit.response}, at one quantile or more.",
        f"There is no evidence that {name} helps to predict {fit.response}.",
        (
            *notes,
            *on_shifts,
            *on_others,
            *on_order,
            Note(advice="plot() shows where.", only_if="rejected"),
        ),
    )
    return supremum_test(fit, flat, test, description, method, resampling)
