"""Quantile autoregression with common slopes, and an intercept for each series."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Dates, Missing, Quantiles, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.data import exclusion
from qarstats.data.formula.formula import Formula, callers_names
from qarstats.data.formula.variables import typed
from qarstats.data.frames import as_table
from qarstats.models.base import Origin
from qarstats.models.quantile_ar import QuantileAR
from qarstats.panel.pooled import frames
from qarstats.panel.pooled.equation import PooledEquation, Stack, check_rank
from qarstats.panel.pooled.members import Panel, for_each
from qarstats.panel.pooled.results import PanelQARResults


class PanelQAR:
    """Quantile autoregression for many series, with common slopes (Koenker 2004).

    The τ-th quantile of series i is its own intercept aᵢ(τ), plus its lags and regressors
    times slopes that all series share. One country has too few recessions to pin down a
    tail; pooled, they have enough. The series may begin and end at different dates.

    Parameters
    ----------
    endog : Series
        With an index whose levels are (series, date). It may hold up to 5,000 series, and
        1,000,000 rows in all.
    exog : Series or DataFrame, optional
        The regressors, with the same index. They enter at the response's own date;
        `from_formula` can lag them.
    lags : int
        The autoregressive order p of all series, which gives p - 1 lagged differences.
    trend : {"c", "ct"}
        The intercepts alone, or with a linear trend whose slope is common.
    missing : {"drop", "raise", "none"}
        By default the rows that a gap leaves incomplete are dropped, and no lag reaches
        across it. Otherwise a gap inside a series is an error.
    exclude : date, slice of dates, or list of these, optional
        Dates that count as missing in all series, such as ``"2020"``. A forecast may
        still start from their values.

    References
    ----------
    Koenker, R. (2004). Quantile regression for longitudinal data. *Journal of
    Multivariate Analysis* 91, 74-89.

    Adrian, T., Grinberg, F., Liang, N., Malik, S. and Yu, J. (2022). The term structure
    of growth-at-risk. *American Economic Journal: Macroeconomics* 14, 283-323.

    Examples
    --------
    >>> import numpy as np
    >>> from qarstats import PanelQAR, datasets
    >>> levels = np.log(datasets.load_price_levels())
    >>> rates = levels.sub(levels.pop("United States of America"), axis="index")
    >>> PanelQAR(rates.unstack()).fit([0.1, 0.5, 0.9]).params.round(2).to_numpy()
    array([[0.85, 0.96, 1.  ]])
    """

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        lags: int = 1,
        trend: Literal["c", "ct"] = "c",
        missing: Missing = "drop",
        exclude: Dates = None,
        **unknown: Any,
    ) -> None:
        options = _checked(lags, trend, missing, exclude, **unknown)
        self._panel = _panel(frames.joined(endog, exog), None, None, None, options)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        *,
        by: Hashable = None,
        time: Hashable = None,
        eval_env: int | Mapping[str, Any] = 0,
        **options: Any,
    ) -> Self:
        """Create the model from a formula such as ``"growth ~ lag(conditions)"``.

        The model adds the intercepts and the response's lags itself. Each term is
        computed within a series: ``lag`` never reaches into another, and ``center`` or
        ``pca`` uses that series' own means.

        Parameters
        ----------
        formula : str
            The response, ``~``, and the other regressors.
        data : DataFrame
            A row for each series and date, in any order.
        by : str, optional
            The column that names the series; by default the first level of the index.
        time : str, optional
            The column of the dates, if it is not plain which one that is.
        eval_env : int or mapping
            How many frames above the caller to look for names, or the names.
        **options
            The model's options.

        Returns
        -------
        PanelQAR
        """
        options, names = _checked(**options), callers_names(eval_env)

        def learn(frame: pd.DataFrame) -> Formula:
            return Formula.learn(formula, frame, names, "drop", False)

        return cls.restored(_panel(as_table(data), by, time, learn, options))

    @classmethod
    def restored(cls, panel: Panel) -> Self:
        """The model of a panel, without a call of the constructor."""
        model = cls.__new__(cls)
        model._panel = panel
        return model

    def fit(
        self,
        q: Quantiles = _checks.DECILES,
        *,
        reps: int = 499,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> PanelQARResults:
        """Solve the quantile regressions exactly.

        The standard errors come from a bootstrap of dates, for all series together. It
        runs when they are first used.

        Parameters
        ----------
        q : float or sequence of float
            The quantiles. With a single number, results have no quantile axis.
        reps : int
            The number of bootstrap replicates.
        rng : int or Generator, optional
            By default the replicates are the same at every call.
        n_jobs : int, optional
            The number of workers; by default all cores.
        progress : bool, optional
            Whether to show a progress bar; by default if the work is long and someone
            watches.

        Returns
        -------
        PanelQARResults
        """
        resampling = Resampling.checked(
            reps, 0 if rng is None else rng, n_jobs, progress
        )
        quantiles, panel = _checks.quantiles("q", q), self._panel
        equation = PooledEquation.fitted(
            panel, panel.designs, quantiles, np.ndim(q) == 0
        )
        return PanelQARResults(self, equation, resampling)

    @property
    def series(self) -> pd.Index:
        """The names of the series."""
        return self._panel.names

    @property
    def lags(self) -> int:
        """The autoregressive order p."""
        return self._panel.example.design.lags

    @property
    def nobs(self) -> int:
        """The number of observations in the regression, over all series."""
        return sum(len(each.design.rows) for each in self._panel.specifications)

    @property
    def formula(self) -> str | None:
        """The formula's text, if the model has one."""
        formula = self._panel.example.sample.formula
        return None if formula is None else formula.text


def _checked(
    lags: int = 1,
    trend: str = "c",
    missing: Missing = "drop",
    exclude: Dates = None,
    **unknown: Any,
) -> dict[str, Any]:
    """The options of each series' model."""
    _checks.no_keywords("PanelQAR", unknown, PanelQAR.__init__)
    options = {
        "lags": _checks.integer("lags, the one order of all series,", lags, 1),
        "trend": _checks.option("trend", trend, Literal["c", "ct"]),
        "missing": missing,
        "exclude": exclusion.labels_of(exclude),
    }
    QuantileAR.check_options(options)
    return options


def _panel(
    data: pd.DataFrame,
    by: Hashable,
    time: Hashable,
    learn: Callable[[pd.DataFrame], Formula] | None,
    options: dict[str, Any],
) -> Panel:
    """Without a formula to ``learn``, the first column is the response."""
    parts, calendar = frames.on_one_calendar(frames.by_series(data, by, time))
    exclusion.check(options["exclude"], [calendar])
    example = learn and learn(max(parts.values(), key=len))
    if example:
        parts = frames.variables_of(example, parts)

    def member(frame: pd.DataFrame) -> QuantileAR:
        formula = None
        if example:
            formula = example.relearned(typed(frame, example.numeric), "drop")
            endog, exog = formula.endog, formula.exog
        else:
            endog, others = frame.iloc[:, 0], frame.iloc[:, 1 : data.shape[1]]
            exog = others if others.shape[1] else None
        # As in a stretch of one series, a dummy that only the others show is no error.
        origin = Origin(formula, is_stretch=True, written=calendar.written)
        given = {} if exog is None else {"exog": exog}
        return QuantileAR.create((endog,), options | given, origin)

    series, rows = list(parts), list(parts.values())
    models = dict(zip(series, for_each(lambda j: member(rows[j]), series), strict=True))
    panel = Panel(
        models, calendar, data.index.names[0] or "series" if by is None else by
    )
    _check_categories(panel)
    check_rank(panel, Stack.of(panel.designs, panel.starts))
    return panel


def _check_categories(panel: Panel) -> None:
    formulas = [each.sample.formula for each in panel.specifications]
    levels = [formula and formula.levels for formula in formulas]
    for name, own in zip(panel.names, levels, strict=True):
        if own != levels[0]:
            raise ValueError(
                f"All series must have the same categories, but {panel.names[0]!r} has "
                f"{levels[0]}, and {name!r} has {own}. Make them a column of the data."
            )


def from_state(state: dict[str, Any], lost: list[str]) -> PanelQARResults:
    """Saved results. Files name this function."""
    panel = Panel.from_state(state["panel"], lost)
    estimates = (
        state[name] for name in ("quantiles", "scalar", "intercepts", "slopes")
    )
    stack = Stack.of(panel.designs, panel.starts)
    equation = PooledEquation(panel, panel.designs, stack, *estimates)
    resampling = Resampling(state["reps"], state["seed"])
    return PanelQARResults(PanelQAR.restored(panel), equation, resampling)
