"""Paths of the fitted process y[t] = x[t]'β(U[t]) (Koenker and Xiao 2006, equation 1),
and the plain predictions, forecasts and simulations that rest on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Data, Floats, Ints, Role, Seed
from qarstats._warnings import calling_module, warn
from qarstats.bootstrap.engine import as_seed
from qarstats.core.fit import Fit
from qarstats.core.specification import Specification
from qarstats.data.sample import Sample
from qarstats.forecasting.figures import axis_dates, quantile_bands
from qarstats.regression.block import Computed
from qarstats.regression.design import Design
from qarstats.regression.regression import inner


def interpolate(grid: Floats, coefficients: Floats, uniforms: Floats) -> Floats:
    """β(U): linear between the grid's quantiles, and constant beyond its ends."""
    position = np.interp(uniforms, grid, np.arange(len(grid)))
    left = np.minimum(position.astype(int), len(grid) - 2)
    share = (position - left)[..., None]
    return (1.0 - share) * coefficients[left] + share * coefficients[left + 1]


def stratified_uniforms(rng: np.random.Generator, steps: int, size: int) -> Floats:
    """Each step's draws cover (0, 1) evenly, in an independent order."""
    strata = rng.permuted(np.tile(np.arange(size), (steps, 1)), axis=1)
    return (strata + rng.random((steps, size))) / size


def running_mean(paths: Floats) -> Floats:
    """At each step, the mean of each path so far."""
    return paths.cumsum(axis=0) / np.arange(1, len(paths) + 1)[:, None]


Step = Callable[[int, Floats, Floats], Floats]
"""It takes a step's number, and the paths' regressors and last values, to their next."""


def simulate_paths(
    design: Design, grid: Floats, coefficients: Floats, first: int, uniforms: Floats
) -> Floats:
    """Paths from date ``first`` on; they and ``uniforms`` have the axes (step, path).

    ``coefficients`` are those of the design's regression at the ``grid``.
    """

    def step(number: int, x: Floats, last: Floats) -> Floats:
        return last + inner(interpolate(grid, coefficients, uniforms[number]), x.T)

    return iterate(design, first, uniforms.shape, lambda: step)


def iterate(
    design: Design, first: int, shape: tuple[int, ...], start: Callable[[], Step]
) -> Floats:
    """Paths of the shape (steps, paths). Each run through them calls ``start`` first."""
    blocks = [b for b in design.having("response") if isinstance(b, Computed)]
    columns = [_next_column(block, first) for block in blocks]
    paths = _recurse(design, start(), first, shape, columns)
    at_once = [each for each in columns if isinstance(each, _AtOnce)]
    if all(each.agrees_on(paths[:, 0]) for each in at_once):
        return paths
    columns = [_PathByPath(block, first) for block in blocks]
    return _recurse(design, start(), first, shape, columns)


def _recurse(
    design: Design,
    next_values: Step,
    first: int,
    shape: tuple[int, ...],
    columns: Sequence[Callable[[Floats], Floats]],
) -> Floats:
    (steps, size), lags, y = shape, design.lags, design.y
    dates = np.arange(first, first + steps)
    outside = design.regressors(dates)[: design.span("response").start]
    paths = np.empty((lags + steps, size))
    paths[:lags] = y[first - lags : first, None]
    for step in range(steps):
        recent = paths[step : step + lags][::-1]
        blocks = [np.broadcast_to(outside[:, step, None], (len(outside), size))]
        if columns:
            computed = np.vstack([each(paths[lags : lags + step]) for each in columns])
            blocks.append(design.net_of_level(computed, recent[0]))
        blocks += [recent[:-1] - recent[1:], recent[: int(design.has_root)]]
        paths[lags + step] = next_values(step, np.vstack(blocks), recent[0])
    return paths[lags:]


@dataclass(frozen=True)
class _PathByPath:
    """A block's columns at the date after the values drawn so far, from each whole path."""

    block: Computed
    first: int

    def __call__(self, drawn: Floats) -> Floats:
        date, series = self.first + len(drawn), self.block.y.copy()
        columns = []
        for path in drawn.T if len(drawn) else [np.empty(0)]:
            series[self.first : date] = path
            series[date:] = series[date - 1]  # a placeholder: row t may not use y[t]
            columns.append(self.block.compute(series)[:, date])
        return np.broadcast_to(np.array(columns).T, (len(columns[0]), drawn.shape[1]))


@dataclass(frozen=True)
class _AtOnce:
    """The same from the last ``memory`` values of all paths, in one evaluation."""

    block: Computed
    first: int
    memory: int

    def __call__(self, drawn: Floats) -> Floats:
        date, size = self.first + len(drawn), drawn.shape[1]
        known = self.block.y[date - self.memory : self.first]
        windows = np.vstack([np.tile(known[:, None], size), drawn[-self.memory :]])
        return self._after(windows.T, np.full(size, date))

    def _after(self, windows: Floats, dates: Ints) -> Floats:
        assert self.block.spliced is not None
        stretches = np.c_[windows, windows[:, -1]]  # with a placeholder, as above
        positions = dates[:, None] + np.arange(-self.memory, 1)
        columns = self.block.spliced(stretches.ravel(), positions.ravel())
        return columns[:, self.memory :: self.memory + 1]

    def agrees_on(self, path: Floats) -> bool:
        """Whether so short a memory gives the true columns, up to the end of a path."""
        series, stop = self.block.y.copy(), self.first + len(path)
        series[self.first : stop] = path
        dates = np.arange(stop - 1, max(self.first - 100, self.memory) - 1, -1)
        ours = self._after(series[dates[:, None] + np.arange(-self.memory, 0)], dates)
        true = self.block.compute(series)[:, dates]
        return bool(np.allclose(ours, true, rtol=1e-9, atol=0.0, equal_nan=True))


def _next_column(block: Computed, first: int) -> _AtOnce | _PathByPath:
    """A column's leading NaNs show how far back it looks, unless it looks at everything."""
    memory = max(int(np.isfinite(block.values).all(axis=0).argmax()), 1)
    at_once = _AtOnce(block, first, memory)
    if block.spliced is not None and at_once.agrees_on(np.empty(0)):
        return at_once
    return _PathByPath(block, first)


# Predictions, forecasts and simulated paths.


_MAX_VALUES = 200_000_000
_STL = "statsmodels.tsa.forecasting.stl"
FAR = 2.0
"""So many of its ranges beyond the sample, a regressor is more likely a slip than a scenario."""


def extended(specification: Specification, steps: int, exog: Data, what: str) -> Design:
    """The design on so many more dates, with a warning if ``exog`` is far from the sample."""
    design, own = specification.extended(steps, exog, what), specification.design
    roles: tuple[Role, ...] = ("fixed", "covariate") if exog is not None else ()
    for name, column in zip(design.names(*roles), design.columns(*roles), strict=True):
        seen, future = column[own.rows], column[own.length :]
        low, high = seen.min(), seen.max()
        far = future[np.maximum(low - future, future - high) > FAR * (high - low)]
        if far.size:
            warn(
                f"{what} gives {name} the value {far[0]:.4g}, but in the sample it runs from "
                f"{low:.4g} to {high:.4g}. Check the units, and the order of the columns."
            )
            break
    return design


def late_regressors(sample: Sample) -> list[str]:
    """Warn if a forecast must start before the series' last date, and return that note."""
    if not sample.late:
        return []
    origin, late = sample.timeline.label(-1), list(sample.late)
    if formula := sample.formula:  # the variables say more than the columns
        after = formula.data[formula.other_variables].iloc[len(sample.variables)]
        late = list(after.index[after.isna()]) or late
    fact = (
        f"The forecast starts from {origin}, although {sample.name} is known up to "
        f"{sample.response_end}, because {', '.join(late)} is late."
    )
    note = Note(fact, "Fill in the late values, or give that regressor a longer lag.")
    warn(note)
    return [note]


def rows_between(design: Design, first: int, stop: int) -> Ints:
    """The dates among these whose lags and leads lie within the design."""
    earliest = max(design.lags, *design.offsets, int(design.allowed.argmax()), first)
    return np.arange(earliest, min(stop, design.length - design.leads))


def _one_step(fit: Fit, design: Design, first: int, stop: int) -> Floats:
    """The fitted equations at these dates; NaN where a lag or a lead is missing."""
    values = np.full((len(fit.quantiles), stop - first), np.nan)
    rows = rows_between(design, first, stop)
    x = design.regressors(rows)
    values[:, rows - first] = design.y[rows - 1] + fit.estimates.coefficients @ x
    return values


def rearranged(quantiles: Floats, values: Floats) -> Floats:
    """The values, one quantile to a row, sorted into the order of the quantiles."""
    return np.sort(values, axis=0)[np.argsort(np.argsort(quantiles))]


def check_start(specification: Specification, design: Design, first: int) -> None:
    if np.isnan(design.y[first - design.lags : first]).any():
        raise ValueError(
            f"Simulation starts from the {design.lags} values up to "
            f"{specification.sample.timeline.label(first - 1)}, and one is missing."
        )


def paths(fit: Fit, design: Design, first: int, uniforms: Floats) -> Floats:
    """Paths of the fitted process from the date ``first`` on, shape (steps, paths)."""
    check_start(fit.specification, design, first)
    with np.errstate(all="ignore"):
        values = simulate_paths(design, *fit.estimates.dense, first, uniforms)
    return defined(design, values)


def defined(design: Design, values: Floats) -> Floats:
    """The paths, with NaN on the few that leave the domain of a term of the response."""
    if design.names("response") and (lost := ~np.isfinite(values)).any():
        share = lost.any(axis=0).mean()
        message = (
            f"{', '.join(design.names('response'))} is not finite on {share:.1%} of the "
            f"simulated paths, first at step {lost.any(axis=1).argmax() + 1}: they "
            "explode, or leave the values for which it is defined."
        )
        if share > 0.01:
            raise ValueError(f"{message} Take fewer steps, or change the term.")
        warn(f"{message} They are NaN from there on, and quantiles leave them out.")
        values[lost] = np.nan
    return values


def path_count(reps: int | None, default: int, steps: int) -> int:
    """The option ``reps``, if so many paths fit in memory."""
    count = _checks.integer(
        "reps", default if reps is None else reps, 1, _checks.MAX_REPS
    )
    _checks.within_limit("steps times reps", steps * count, _MAX_VALUES)
    return count


def ahead(
    fit: Fit,
    design: Design,
    first: int,
    stop: int,
    reps: int | None,
    rng: Seed,
    average: bool = False,
) -> Floats:
    """Quantiles given the series before ``first``: fitted for one step, then simulated."""
    size = path_count(reps, 999 if design.names("response") else 9999, stop - first)
    generator = np.random.default_rng(as_seed(0 if rng is None else rng))
    steps = min(stop, design.length - design.leads) - first
    values = np.full((len(fit.quantiles), stop - first), np.nan)
    if steps <= 0:  # the covariates' leads are missing
        return values
    drawn = paths(fit, design, first, stratified_uniforms(generator, steps, size))
    drawn = running_mean(drawn) if average else drawn
    quantile = np.nanquantile if design.names("response") else np.quantile
    values[:, :steps] = quantile(drawn, fit.quantiles, axis=1)
    values[:, :1] = _one_step(fit, design.given(design.y[:first]), first, first + 1)
    return rearranged(fit.quantiles, values)


def steps_ahead(fit: Fit, steps: Any) -> int:
    """The option ``steps``, which may be the last date."""
    length, dates = fit.design.length, fit.specification.sample.timeline
    if not isinstance(steps, int | float | np.number) or dates.is_code(steps):
        date, steps = steps, dates.locate(steps, "steps", last=True) + 1 - length
        if steps < 1:
            raise ValueError(
                f"A forecast must end after {dates.label(-1)}; got {date!r}. For "
                "dates within the sample, use predict."
            )
    return _checks.integer("steps", steps, 1)


def span(
    fit: Fit, start: Any, end: Any, dynamic: Any, exog: Data, exog_oos: Data
) -> tuple[Design, int, int, int]:
    """A prediction's design, its first date, the first that it does not know, its stop."""
    if exog is not None:
        raise ValueError(
            "Pass future values as exog_oos; for other values within the sample, "
            "use apply."
        )
    length, dates = fit.design.length, fit.specification.sample.timeline
    first = 0 if start is None else dates.locate(start, "start")
    stop = (
        max(length, first + 1)
        if end is None
        else dates.locate(end, "end", last=True) + 1
    )
    if stop <= first:
        raise ValueError(f"end must not come before start; got {start!r} and {end!r}.")
    origin = length
    if dynamic is not False and dynamic is not None:
        offset = isinstance(dynamic, int | np.integer) and dynamic < length
        origin = (
            first + int(dynamic) * (dynamic is not True)
            if offset
            else dates.locate(dynamic, "dynamic")
        )
        origin = min(max(origin, int(fit.design.rows[0])), length)
    design = fit.design
    if stop > length or exog_oos is not None:
        design = extended(
            fit.specification, max(stop - length, 0), exog_oos, "exog_oos"
        )
    return design, first, origin, stop


def predict(
    fit: Fit,
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    exog: Data = None,
    exog_oos: Data = None,
    *,
    rearrange: bool = False,
    reps: int | None = None,
    rng: Seed = None,
) -> pd.DataFrame | pd.Series:
    """The quantiles behind `QARResults.predict`."""
    fit = fit.whole
    design, first, origin, stop = span(fit, start, end, dynamic, exog, exog_oos)
    values = _one_step(fit, design, min(first, origin), min(stop, origin))
    if _checks.flag("rearrange", rearrange):
        values = rearranged(fit.quantiles, values)
    if stop > origin:
        values = np.hstack([values, ahead(fit, design, origin, stop, reps, rng)])
    dates = fit.specification.sample.timeline.labels(first, stop)
    return fit.frame(values[:, first - stop :], dates)


def forecast(
    fit: Fit,
    steps: Any = 1,
    exog: Data = None,
    *,
    reps: int | None = None,
    rng: Seed = None,
) -> pd.DataFrame | pd.Series:
    """The quantiles of the next values. They never cross.

    The first step is the fitted equation. Later steps are quantiles of simulated
    paths of the fitted process, in which each date draws a quantile of its own.
    The error of the estimates is left out, and no shock is more extreme than the
    sample's; `get_forecast` allows for both. `direct` needs no future ``exog``.

    Parameters
    ----------
    steps : int, str or date
        How many steps, or the last date.
    exog : array_like, optional
        The other series after the sample: a row a step, and one more for each lead.
        For a formula, a DataFrame of its variables.
    reps : int, optional
        The number of paths: 9,999, or 999 with terms that are computed from the
        response.
    rng : int or Generator, optional
        By default the paths are the same at every call.

    Returns
    -------
    DataFrame or Series
        Date by quantile.

    References
    ----------
    Koenker, R. and Xiao, Z. (2006). Quantile autoregression. *Journal of the American
    Statistical Association* 101, 980-990.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> data = macrodata.load_pandas().data.set_index(["year", "quarter"])
    >>> res = QuantileAR(data["unemp"], lags=2).fit([0.1, 0.9])
    >>> res.forecast(2).round(1).to_numpy()
    array([[ 9.3, 10.3],
           [ 8.8, 10.7]])
    """
    fit = fit.whole
    if not fit.estimates.scalar and calling_module() == _STL:
        raise ValueError(
            "STLForecast would add the seasons across the quantiles, and these results "
            f"hold {_checks.list_quantiles(fit.quantiles)}. Fit one at a time, as in "
            'fit(fit_kwargs={"q": 0.5}), or use QuantileAR(..., seasonal=True).'
        )
    steps, length = steps_ahead(fit, steps), fit.design.length
    design = extended(fit.specification, steps, exog, "exog")
    late_regressors(fit.specification.sample)
    values = ahead(fit, design, length, length + steps, reps, rng)
    return fit.frame(values, fit.specification.sample.timeline.future(steps))


def simulate(
    fit: Fit,
    steps: int,
    exog: Data = None,
    *,
    repetitions: int | None = None,
    rng: Seed = None,
) -> pd.DataFrame | pd.Series:
    """Random paths of the fitted process, from the end of the sample.

    Parameters
    ----------
    steps : int
        How many dates each path has.
    exog : array_like, optional
        The other series after the sample: a row a step, and one more for each lead.
        For a formula, a DataFrame of its variables.
    repetitions : int, optional
        The number of paths, each a column. By default, a Series with one.
    rng : int or Generator, optional
        ``attrs["seed"]`` of the result repeats the paths.

    Returns
    -------
    DataFrame or Series
        Date by path.
    """
    fit = fit.whole
    steps, seed = _checks.integer("steps", steps, 1), as_seed(rng)
    size = (
        1
        if repetitions is None
        else _checks.integer("repetitions", repetitions, 1, _checks.MAX_REPS)
    )
    _checks.within_limit("steps times repetitions", steps * size, _MAX_VALUES)
    design = extended(fit.specification, steps, exog, "exog")
    late_regressors(fit.specification.sample)
    uniforms = np.random.default_rng(seed).random((steps, size))
    values = paths(fit, design, fit.design.length, uniforms)
    dates = fit.specification.sample.timeline.future(steps)
    frame = pd.DataFrame(values, dates).rename_axis(columns="path")
    frame.attrs["seed"] = seed
    return frame[0].rename(fit.response) if repetitions is None else frame


def plot_forecast(
    fit: Fit,
    steps: int = 12,
    exog: Data = None,
    ax: Any = None,
    *,
    history: int | None = None,
    **options: Any,
) -> Any:
    """Draw the end of the series, and the fan of its forecast quantiles.

    Parameters
    ----------
    steps : int
        How many dates to forecast.
    exog : array_like, optional
        The other regressors at those dates, if the model has any.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    history : int, optional
        How many observed values to show; by default four times ``steps``, or 40 if that
        is more.
    **options
        For `forecast`, such as ``rng``.

    Returns
    -------
    Figure
    """
    fit = fit.whole
    values = forecast(fit, steps, exog, **options).to_numpy()
    sample, steps = fit.specification.sample, len(values)
    wanted = max(4 * steps, 40) if history is None else history
    shown = min(_checks.integer("history", wanted, 1), len(sample.y))
    dates = axis_dates(sample.timeline, steps)[-shown - steps :]
    values = values.reshape(steps, -1).T
    return quantile_bands(
        sample.name, dates, sample.y[-shown:], fit.quantiles, values, ax
    )
