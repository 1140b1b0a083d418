"""From a sample and options to the design of a regression, and its parameters' names."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import (
    Criterion,
    Data,
    Floats,
    Trend,
)
from qarstats._warnings import warn
from qarstats.data.formula import NO_INTERCEPT, Formula
from qarstats.data.sample import Sample, check_column
from qarstats.inference.design import CHOICES, Design, Search
from qarstats.inference.diagnostics import looks_stochastic
from qarstats.inference.regression import least_squares
from qarstats.models import identification
from qarstats.models.options import Options


class Specification(TimeSeriesModel):
    """The part of every model that decides what is regressed on what."""

    _options: Options
    _stochastic_exog: ClassVar[bool] = False

    _formula: Formula | None = None
    _parent: "Specification | None" = None
    """While it is built for ``append`` or ``apply``: the model whose choices it keeps."""
    _appended = False
    _has_data = True
    _lost: tuple[str, ...] = ()
    """User code that a loaded model could not find."""
    _class_name: str | None = None

    def extra_regressors(self, y: Floats) -> Mapping[str, Data]:
        """Columns of your own, as long as ``y``, by name. Override it in a subclass.

        Row t may use ``y`` before t only, and leading NaNs shorten the sample. The
        method is called again on each simulated series, also on longer ones when it
        forecasts, so it must not use the data that the model was given.
        """
        return {}

    @property
    def lags(self) -> int:
        """The autoregressive order p, as given or as chosen."""
        return self._design.lags

    @property
    def nobs(self) -> int:
        """The number of observations in the regression."""
        return len(self._design.rows)

    @property
    def trend(self) -> Trend:
        """The polynomial trend."""
        return self._options.trend

    @property
    def formula(self) -> str | None:
        """The formula's text, if the model has one."""
        return None if self._formula is None else self._formula.text

    @property
    def _title(self) -> str:
        return self._class_name or type(self).__name__

    # What a built-in model changes.

    def _specify(self, design: Design) -> Design:
        """Give the design the model's own terms."""
        for name, column in zip(self._sample.exog_names, design.fixed, strict=True):
            if self._parent is None and looks_stochastic(column):
                warn(
                    f"The regressor {name!r} looks stochastic, but {self._title} "
                    "holds exog fixed in every replicate, which can distort "
                    "p-values. For a stationary covariate, use CovariateQAR."
                )
        return design

    def _waves(self, length: int) -> Floats:
        """Candidate blocks of Fourier terms on the first ``length`` dates."""
        return np.empty((1, 0, length))

    def _lag_parameters(
        self, names: list[str], level: Floats
    ) -> tuple[list[str], Floats]:
        """The names of the lag terms, and the map from the regression's coefficients to
        all parameters, with these terms last. ``level`` is y[t-1] in the regression's
        columns.
        """
        count = self.lags - 1 + self._design.has_root
        order = np.arange(len(names))
        order[len(names) - count :] = np.roll(
            order[len(names) - count :], self._design.has_root
        )
        return [names[j] for j in order[len(names) - count :]], np.eye(len(names))[
            order
        ]

    def _facts(self) -> list[tuple[str, str]]:
        """Lines for the summary on the model's own terms."""
        return []

    # From the sample to the design.

    def _attach(self, sample: Sample) -> None:
        self._sample = sample
        # The timeline has read the index; statsmodels' own reading would warn of it.
        endog = pd.Series(sample.y, sample.timeline.index, name=sample.name, copy=True)
        super(TimeSeriesModel, self).__init__(endog)
        self.exog = sample.exog.T.copy() if len(sample.exog) else None

    def _finish(self) -> None:
        self.data.xnames = self.data.param_names = self._parameters[0]

    def _require_data(self) -> None:
        if not self._has_data:
            raise RuntimeError(
                "This needs the data, which remove_data dropped. Fit the model again."
            )

    def _require_code(self, operation: str) -> None:
        if self._lost:
            raise RuntimeError(
                f"{operation} needs {', '.join(self._lost)}, which could not be found "
                "when these results were loaded. Make it importable, and load them "
                "again."
            )

    def _named_extras(self, y: Floats, formula: Formula | None) -> dict[str, Floats]:
        """The formula's and the subclass's columns that are computed from ``y``."""
        self._require_code("Computing the regressors of a new series")
        columns: dict[str, Floats] = {}
        if formula is not None:
            first = self._sample.timeline.source[0]
            whole = np.full(len(formula.data), np.nan)
            whole[first : first + len(y)] = y
            for name, column in formula.response_columns(whole).items():
                columns[name] = column[first : first + len(y)]
        with np.errstate(all="ignore"):
            own = self.extra_regressors(y.copy())
        method = f"{self._title}.extra_regressors"
        if not isinstance(own, Mapping | pd.DataFrame):
            raise TypeError(
                f"{method} must return a dict of columns; got {type(own).__name__}."
            )
        for name, values in own.items():
            if np.shape(values) != y.shape:
                raise ValueError(
                    f"The column {name!r} of {method} has the shape "
                    f"{np.shape(values)}, but must be as long as y ({len(y)} rows). "
                    "Pad a lag with NaN at the start."
                )
            columns[str(name)] = np.asarray(values, float)
        return columns

    def _recompute(self, y: Floats, formula: Formula | None = None) -> Floats:
        if formula := formula or self._formula:
            formula.check_simulable()
        return np.array(list(self._named_extras(y, formula).values())).reshape(
            -1, len(y)
        )

    @cached_property
    def _columns(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The deterministic columns and the extra ones, by name."""
        dates = self._sample.timeline
        if self._parent is not None:
            self._options = self._parent._options.in_phase(
                self._options, self._parent._sample.timeline, dates
            )
        options = self._options
        deterministic = options.terms(dates, options.custom_terms(dates))
        if options.trend == "n" and not identification.has_intercept(
            np.array(list(deterministic.values())).reshape(-1, len(dates))
        ):
            raise ValueError(
                f'{NO_INTERCEPT} With trend="n", deterministic must hold a constant.'
            )
        extras = self._named_extras(self._sample.y, self._formula)
        if extras and self._parent is None:
            compute = partial(self._named_extras, formula=self._formula)
            identification.check_lagged(
                extras, compute, self._sample.y, self._sample.name
            )
        for name, column in extras.items():
            present = np.flatnonzero(~np.isnan(column))
            if not present.size:
                raise ValueError(f"The column {name!r} is NaN throughout.")
            check_column(
                column[present[0] :], name, dates[present[0] :], options.missing
            )
        return deterministic, extras

    def _assemble(self, **choices: Any) -> Design:
        sample = self._sample
        length = len(sample.y)
        deterministic, extras = (
            np.array(list(part.values())).reshape(-1, length) for part in self._columns
        )
        covariates = len(sample.exog) * self._stochastic_exog
        return Design(
            paths=np.vstack([sample.y, sample.exog[:covariates]]),
            deterministic=deterministic,
            fixed=sample.exog[covariates:],
            waves=self._waves(length),
            extras=extras,
            recompute=self._recompute,
            allowed=np.arange(length) >= (self._options.hold_back or 0),
            **choices,
        )

    @cached_property
    def _design(self) -> Design:
        self._require_data()
        design = self._assemble()
        if self._parent is not None:
            kept = {name: getattr(self._parent._design, name) for name in CHOICES}
            design = replace(design, **kept)
        elif identification.replaces_root(design):
            design = self._specify(replace(design, has_root=False))
        else:
            weights = identification.level_weights(design)
            design = self._specify(replace(design, level_weights=weights))
        search = self._search(design)
        if self._parent is None:
            lags, wave = search.orders[0], 0
            if len(search.orders) * len(search.waves) > 1:
                (lags,), (wave,) = design.choose(
                    search, design.paths[None], design.extras[None]
                )
            design = replace(design, lags=int(lags), wave=int(wave))
        design = replace(
            design,
            search=search if len(search.orders) * len(search.waves) > 1 else None,
        )
        identification.check_length(design, self._sample.name, "lags")
        names = self._regressor_names(design)
        identification.check_random(design, self._sample.name, names)
        identification.check_rank(design, names)
        return design

    def _search(self, design: Design) -> Search:
        """The orders and waves to choose from, each of which the sample can fit."""
        lags, most = self._options.lags, self._options.max_lags
        criterion: Criterion = "bic"
        if isinstance(lags, str):
            criterion, orders = (
                lags,
                range(1, (most or self._default_max_lags(design)) + 1),
            )
        else:
            orders = range(lags, lags + 1)
        widest = design.variant(orders[-1], 0)
        _checks.within_limit(
            "regressors", identification.width(widest), _checks.MAX_REGRESSORS
        )
        identification.check_length(
            widest, self._sample.name, "max_lags" if len(orders) > 1 else "lags"
        )
        return Search(criterion, orders, tuple(range(len(design.waves))))

    def _default_max_lags(self, design: Design) -> int:
        """Schwert's 12 (T/100)^¼, at most 24, and leaving five rows a coefficient."""
        most = min(
            int(12 * (design.length / 100) ** 0.25), 24, self._options.hold_back or 24
        )
        while most > 1:
            widest = design.variant(most, 0)
            if len(widest.rows) >= 5 * most + identification.width(widest):
                break
            most -= 1
        return most

    def _regressor_names(self, design: Design) -> list[str]:
        """The names of the regression's columns, in its own order."""
        y, others = self._sample.name, self._sample.exog_names
        deterministic, extras = self._columns
        return [
            *deterministic,
            *others[: len(design.fixed)],
            *("sin", "cos")[: design.waves.shape[1]],
            *(
                f"{others[row - 1]}.{'F' if lag < 0 else 'L'}{abs(lag)}"
                for row, lag in design.shifts
            ),
            *extras,
            *(f"D.{y}.L{j}" for j in range(1, design.lags)),
            *[f"{y}.L1"] * design.has_root,
        ]

    @cached_property
    def _parameters(self) -> tuple[list[str], Floats, Floats]:
        """The parameters' names, and ``matrix`` and ``level`` such that the parameters
        are ``matrix @ (coefficients + level)``: the regression's response is Δy, theirs
        y.
        """
        design = self._design
        names = self._regressor_names(design)
        level = np.eye(len(names))[-1]
        if not design.has_root:
            level = least_squares(
                design.observed.x[0], design.paths[0, design.rows - 1]
            )
        lag_names, matrix = self._lag_parameters(names, level)
        own = len(names) - len(lag_names)
        for j, weight in enumerate(design.level_weights, own - len(design.extras)):
            matrix[:, j] -= weight * matrix[:, -1]
        names[own:] = lag_names
        fixed = range(
            len(design.deterministic), len(design.deterministic) + len(design.fixed)
        )
        first = [j for j in range(len(design.held)) if j not in fixed]
        order = [*first, *range(own, len(names)), *fixed, *range(len(design.held), own)]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(
                f"Two regressors are named {repeated[0]!r}. Rename one of them."
            )
        return [names[j] for j in order], matrix[order], level
