"""What the four models share: construction from arrays or a formula, and fitting."""

import inspect
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import fields
from types import SimpleNamespace
from typing import Any, ClassVar, Self

import pandas as pd
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import _checks
from qarstats._typing import (
    Bandwidth,
    CovType,
    Criterion,
    Data,
    Missing,
    Quantiles,
    Trend,
)
from qarstats.data.formula import Formula
from qarstats.data.sample import read_sample
from qarstats.models import future, new_data
from qarstats.models.options import Options
from qarstats.models.specification import Specification
from qarstats.results.complete import QARResults
from qarstats.results.estimates import estimate


class _BuiltAfterInit(type):
    """Builds the design when the outermost ``__init__`` has returned.

    A subclass may then set its options before or after it calls ``super().__init__``,
    and bad input still fails in the call that brought it.
    """

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        return cls._create(arguments, options)  # type: ignore[attr-defined]

    @property
    def __signature__(cls) -> inspect.Signature:
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


class QARModel(Specification, metaclass=_BuiltAfterInit):
    """The base of all models. `QuantileAR` describes the options."""

    _results_class: ClassVar[type[QARResults]] = QARResults

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        lags: int | Criterion = "bic",
        max_lags: int | None = None,
        trend: Trend = "c",
        seasonal: bool = False,
        period: int | None = None,
        deterministic: DeterministicProcess | None = None,
        hold_back: int | None = None,
        missing: Missing = "none",
        **unknown: Any,
    ) -> None:
        _checks.no_keywords(self._title, unknown, *self._constructors())
        self._options = Options(
            lags, max_lags, trend, seasonal, period, deterministic, hold_back, missing
        ).check()
        self._attach(read_sample(endog, exog, missing))

    @classmethod
    def _constructors(cls) -> list[Any]:
        return [kind.__init__ for kind in cls.__mro__ if issubclass(kind, QARModel)]

    @classmethod
    def _check_options(cls, options: dict[str, Any]) -> None:
        """Refuse options that no data could make right."""
        signatures = [
            inspect.signature(function).parameters for function in cls._constructors()
        ]
        unknown = {
            name: value
            for name, value in options.items()
            if all(name not in s for s in signatures)
        }
        _checks.no_keywords(cls.__name__, unknown, *cls._constructors())
        shared = inspect.signature(QARModel.__init__).parameters
        Options(
            *(
                options.get(field.name, shared[field.name].default)
                for field in fields(Options)
                if field.name in shared
            )
        ).check()

    @classmethod
    def _create(cls, arguments: tuple, options: dict[str, Any], **context: Any) -> Self:
        model = cls.__new__(cls)
        model.__dict__.update(context)
        model.__init__(*arguments, **options)  # type: ignore[misc]
        model._arguments = new_data.own_arguments(model, arguments, options)
        model._finish()
        model._parent = None
        return model

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Data = None,
        *,
        eval_env: int | Mapping[str, Any] = 0,
        **options: Any,
    ) -> Self:
        """Create a model from a formula such as ``"rer ~ diff(fx) + inflation"``.

        The model adds the intercept and the response's lags itself, so the simplest
        formula is ``"y ~ 1"``. Beside patsy's functions, terms can use ``lag(x, k=1)``,
        ``diff(x, k=1)`` and the caller's names.

        Parameters
        ----------
        formula : str
        data : DataFrame or dict of columns
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        eval_env : int or mapping
            How many frames above the caller to look for names, or the names.
        **options
            The model's options.
        """
        if isinstance(eval_env, int):
            frame = inspect.currentframe()
            for _ in range(eval_env + 1):
                frame = frame and frame.f_back
            eval_env = ChainMap(frame.f_locals, frame.f_globals) if frame else {}
        if subset is not None:
            data = pd.DataFrame(data).loc[subset]
        missing = _checks.option("missing", options.get("missing", "none"), Missing)
        terms = Formula.learn(formula, data, eval_env, missing, cls._stochastic_exog)
        exog = terms.exog
        return cls._create(
            (terms.endog,),
            options if exog is None else {"exog": exog, **options},
            _formula=terms,
        )

    def fit(
        self,
        q: Quantiles = _checks.DECILES,
        *,
        bandwidth: Bandwidth = "bofinger",
        cov_type: CovType = "robust",
        **unknown: Any,
    ) -> QARResults:
        """Solve the quantile regressions exactly.

        Parameters
        ----------
        q : float or sequence of float
            The quantiles. With a single number, results have no quantile axis.
        bandwidth : {"bofinger", "hall-sheather"} or (str, float)
            The rule for the density estimate, with a factor if it is a pair.
        cov_type : {"robust", "iid", "kernel"}
            The Hendricks-Koenker sandwich, the covariance under identically
            distributed errors, or Powell's kernel sandwich.
        """
        _checks.no_keywords("fit", unknown, QARModel.fit)
        return self._results_class(self, estimate(self, q, bandwidth, cov_type))

    def predict(self, params: Data, *args: Any, **kwargs: Any) -> Any:
        """Not available on the model: beyond one step, all quantiles take part."""
        raise NotImplementedError(
            "Use predict or forecast of the results: model.fit().predict()."
        )

    def _without_data(self) -> Self:
        return self._shell(self._title, self.endog_names, self.exog_names)

    @classmethod
    def _shell(cls, title: str, endog_name: str, exog_names: list[str]) -> Self:
        """A model that knows only its names."""
        model = cls.__new__(cls)
        model._class_name, model._has_data = title, False
        model.endog = model.exog = None
        model.data = SimpleNamespace(
            ynames=endog_name,
            xnames=exog_names,
            param_names=exog_names,
            endog=None,
            exog=None,
        )
        return model

    _extended = future.extended
    _on_new_data = new_data.on_new_data
