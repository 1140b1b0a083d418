"""What all models share: construction from arrays or a formula, and fitting."""

import copy
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, cast

import pandas as pd
from statsmodels.tsa.base.tsa_model import TimeSeriesModel
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import (
    Bandwidth,
    CovType,
    Criterion,
    Data,
    Dates,
    Floats,
    Missing,
    Quantiles,
    Trend,
)
from qarstats._warnings import held_warnings
from qarstats.bootstrap.runner import Hypothesis
from qarstats.core.assembly import Options, assemble
from qarstats.core.estimates import REMOVED, estimate
from qarstats.core.fit import Fit
from qarstats.core.parameters import LagForm
from qarstats.core.specification import Specification, lag_criteria
from qarstats.data import exclusion, new_data
from qarstats.data.formula.formula import Formula, callers_names
from qarstats.data.sample import Sample, read_sample
from qarstats.data.tables.axis import NOTE
from qarstats.data.tables.rows import side_by_side
from qarstats.results.results import QARResults
from qarstats.terms.base import Term, checked_terms
from qarstats.terms.deterministic import Deterministic
from qarstats.terms.fixed import FixedRegressors
from qarstats.terms.response import ExtraRegressors, FormulaColumns
from qarstats.unit_root.hypothesis import UNIT_ROOT

# How a model comes to be, so that a subclass's constructor can be an ordinary one.


_LONGEST_SEARCH = 24
"""The highest order that a search tries by default."""
_MUTABLE = ("terms", "frequency", "exog_lags", "exog_leads", "exclude")


@dataclass(frozen=True)
class Origin:
    """What a model knows while it is built, beside its constructor's arguments."""

    formula: Formula | None = None
    earlier: Specification | None = None
    """For ``append`` and ``apply``: the specification whose choices it keeps."""
    appended: bool = False
    is_stretch: bool = False
    """For a backtest: the data are only some of the model's dates."""
    written: pd.Index | None = None
    """The labels of the sample that the data continue, or are a stretch of."""

    @property
    def is_first(self) -> bool:
        """Whether the user built the model, and no other model did."""
        return self.earlier is None and not self.is_stretch

    def sample(self, endog: Data, exog: Data, options: Options) -> Sample:
        """The data, with their formula and the labels that their dates were read from."""
        sample = read_sample(endog, exog, options.missing, self.presample(options))
        written = self.written
        if written is None:
            written = (self.formula or sample.timeline).written
        note = self.formula.data.attrs.get(NOTE, "") if self.formula else ""
        if self.earlier is not None and self.appended:
            note = self.earlier.sample.timeline.note
        note = note or sample.timeline.note
        timeline = replace(sample.timeline, written=written, note=note)
        return replace(sample, formula=self.formula, timeline=timeline)

    def presample(self, options: Options) -> int:
        """How far back the response's lags may reach, before ``exog`` begins."""
        if self.earlier is not None and self.appended:
            return self.earlier.sample.presample  # a saved model may have kept none
        orders = (options.lags, options.max_lags, options.hold_back)
        given = [int(n) for n in orders if n is not None and not isinstance(n, str)]
        return max(_LONGEST_SEARCH, self.formula.reach if self.formula else 0, *given)


class BuiltAfterInit(type):
    """Builds the specification when the outermost ``__init__`` has returned.

    A subclass may then set its options before or after it calls ``super().__init__``,
    and bad input still fails in the call that brought it.
    """

    if not TYPE_CHECKING:  # editors should go by the model's own ``__init__``

        def __call__(cls, *arguments, **options):
            return cls.create(arguments, options, Origin())

    @property
    def __signature__(cls) -> inspect.Signature:
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


def keywords_of(
    kind: type, arguments: tuple, options: dict[str, Any]
) -> dict[str, Any]:
    """What a constructor was given beside the data, with True in place of any ``exog``."""
    parameters = inspect.signature(kind).parameters.values()
    names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    names += ["endog", "exog"][len(names) :]  # what *args passes on
    given = dict(zip(names, arguments, strict=False)) | options
    del given[names[0]]
    if given.pop("exog", None) is not None:
        given["exog"] = True
    # Later changes to a term, a list or a dict must not reach `append` or a backtest.
    return {
        name: copy.deepcopy(value) if name in _MUTABLE else value
        for name, value in given.items()
    }


# The model.


Results = TypeVar("Results", bound=QARResults)


class QARModel(TimeSeriesModel, Generic[Results], metaclass=BuiltAfterInit):
    """The base of all models. `QuantileAR` describes the options."""

    results_class: ClassVar[type[QARResults]] = QARResults
    lag_form: ClassVar[LagForm] = "differences"
    hypothesis: ClassVar[Hypothesis] = UNIT_ROOT
    needs_covariates: ClassVar[bool] = False

    _origin = Origin()
    _has_data = True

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
        terms: Sequence[Term] = (),
        hold_back: int | None = None,
        missing: Missing = "none",
        exclude: Dates = None,
        **unknown: Any,
    ) -> None:
        title = type(self).__name__
        _checks.no_keywords(title, unknown, *self._constructors())
        self._options = Options(lags, max_lags, hold_back, missing)
        self._trend = trend
        self._terms: list[Term] = [
            Deterministic(trend, seasonal, period, deterministic)
        ]
        self._terms += checked_terms(terms)
        if not self.needs_covariates:
            self._terms.append(FixedRegressors(title))
        self._terms += [FormulaColumns(), ExtraRegressors(self.extra_regressors, title)]
        self._attach(self._origin.sample(endog, exog, self._options))
        self._exclude = exclusion.labels_of(exclude)
        if self._exclude and self._origin.is_first:
            written = self._sample.timeline.written
            dates = exclusion.dates_of(side_by_side(endog, exog)[0].iloc[:, 0])
            exclusion.check(self._exclude, [replace(dates, written=written)])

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
            The response, ``~``, and the other regressors.
        data : DataFrame or dict of columns
            The formula's variables, with the dates in the index or in a column.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        eval_env : int or mapping
            How many frames above the caller to look for names, or the names.
        **options
            The model's options.

        Returns
        -------
        model
            Of the class that it is called on.

        Examples
        --------
        >>> from qarstats import QuantileAR, datasets
        >>> data = datasets.load_us_economy()
        >>> formula = "diff(bond_1_year) ~ lag(diff(federal_funds))"
        >>> QuantileAR.from_formula(formula, data, lags=1).nobs
        727
        """
        missing = _checks.option("missing", options.get("missing", "none"), Missing)
        names = callers_names(eval_env)
        read = Formula.learn(
            formula, data, names, missing, cls.needs_covariates, subset
        )
        if (exog := read.exog) is not None:
            options = {"exog": exog, **options}
        return cls.create((read.endog,), options, Origin(read))

    def extra_regressors(self, y: Floats) -> Mapping[str, Data]:
        """Columns of your own. Override it in a subclass.

        The method is called again on each simulated series, also on longer ones when it
        forecasts, so it must not use the data that the model was given. A `Term` does
        the same for any model, and sees the dates.

        Parameters
        ----------
        y : ndarray
            The observed series or a simulated one. Row t may use ``y`` before t only.

        Returns
        -------
        dict of array_like
            Columns as long as ``y``, by name. Leading NaNs shorten the sample.
        """
        return {}

    def fit(
        self,
        q: Quantiles = _checks.DECILES,
        *,
        bandwidth: Bandwidth = "bofinger",
        cov_type: CovType = "robust",
        **unknown: Any,
    ) -> Results:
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

        Returns
        -------
        QARResults
            The estimates, with the model's tests, forecasts and figures as methods.

        References
        ----------
        Koenker, R. and Xiao, Z. (2006). Quantile autoregression. *Journal of the American
        Statistical Association* 101, 980-990.

        Examples
        --------
        >>> from qarstats import QuantileAR, datasets
        >>> rate = datasets.load_us_economy()["bill_3_months"]
        >>> QuantileAR(rate, lags=2).fit([0.1, 0.5, 0.9]).params.shape
        (3, 3)
        """
        _checks.no_keywords("fit", unknown, QARModel.fit)
        estimates = estimate(self.specification, q, bandwidth, cov_type)
        fit = Fit.of(self.specification, estimates)
        return cast(Results, self.results_class(self, fit))

    def lag_criteria(self, max_lags: int | None = None) -> pd.DataFrame:
        """Compare the autoregressive orders, on one sample, by each criterion.

        Parameters
        ----------
        max_lags : int, optional
            The largest order; by default that of the model's own search.

        Returns
        -------
        DataFrame
            A row for each order and a column for each criterion that ``lags`` takes,
            less its smallest value. So a 0 marks the order that it chooses.
        """
        return lag_criteria(self.specification, max_lags)

    def predict(self, params: Data, *args: Any, **kwargs: Any) -> Any:
        """Not available on the model: beyond one step, all quantiles take part."""
        raise NotImplementedError(
            "Use predict or forecast of the results: model.fit().predict()."
        )

    @property
    def lags(self) -> int:
        """The autoregressive order p, as given or as chosen."""
        return self.specification.design.lags

    @property
    def nobs(self) -> int:
        """The number of observations in the regression."""
        return len(self.specification.design.rows)

    @property
    def trend(self) -> Trend:
        """The polynomial trend."""
        return self._trend

    @property
    def formula(self) -> str | None:
        """The formula's text, if the model has one."""
        formula = self._sample.formula if self._has_data else None
        return None if formula is None else formula.text

    # What the other rooms ask of a model. None of it is on the API page.

    @cached_property
    def specification(self) -> Specification:
        if not self._has_data:
            raise RuntimeError(REMOVED)
        sample, exclude, origin = self._sample, self._exclude, self._origin
        options = replace(self._options, is_stretch=origin.is_stretch)
        if not exclusion.touches(exclude, sample):
            return self._specified(sample, options)
        with exclusion.blamed(exclude, sample):
            presample, relearn = origin.presample(options), origin.earlier is None
            kept, whole = exclusion.divided(sample, exclude, presample, relearn)
            specification = self._specified(kept, replace(options, missing="drop"))
        with held_warnings():  # they would repeat those just given
            everything = specification.on(whole, options, self._terms, appended=True)
        dates = exclusion.excluded(exclude, whole.timeline)
        return specification.within(everything, dates, exclusion.named(exclude, sample))

    def _specified(self, sample: Sample, options: Options) -> Specification:
        origin = self._origin
        if origin.earlier is not None:
            return origin.earlier.on(sample, options, self._terms, origin.appended)
        terms, design = assemble(sample, options, self._terms)
        title = type(self).__name__
        return Specification(
            title, sample, options, tuple(terms), design, self.lag_form, self.hypothesis
        )

    @classmethod
    def create(cls, arguments: tuple, options: dict[str, Any], origin: Origin) -> Self:
        """Call the constructor, and then build the specification."""
        model = cls.__new__(cls)
        model._construct(arguments, options, origin)
        return model

    def _construct(
        self, arguments: tuple, options: dict[str, Any], origin: Origin
    ) -> None:
        self._origin = origin
        type(self).__init__(self, *arguments, **options)
        self._keywords = keywords_of(type(self), arguments, options)
        self.data.xnames = self.data.param_names = self.specification.parameters.names
        self._origin = Origin()

    @classmethod
    def _constructors(cls) -> list[Any]:
        return [kind.__init__ for kind in cls.__mro__ if issubclass(kind, QARModel)]

    @classmethod
    def check_options(cls, options: dict[str, Any]) -> None:
        """Refuse options that no data could make right."""
        signatures = [inspect.signature(f).parameters for f in cls._constructors()]
        unknown = {
            name: value
            for name, value in options.items()
            if all(name not in signature for signature in signatures)
        }
        _checks.no_keywords(cls.__name__, unknown, *cls._constructors())
        given = {name: p.default for name, p in signatures[-1].items()} | options
        Options(given["lags"], given["max_lags"], given["hold_back"], given["missing"])
        Deterministic(
            given["trend"], given["seasonal"], given["period"], given["deterministic"]
        )
        checked_terms(given["terms"])
        exclusion.labels_of(given["exclude"])

    def _attach(self, sample: Sample) -> None:
        self._sample = sample
        # The timeline has read the index; statsmodels' own reading would warn of it.
        endog = pd.Series(sample.y, sample.timeline.index, name=sample.name, copy=True)
        super(TimeSeriesModel, self).__init__(endog)
        self.exog = sample.exog.T.copy() if len(sample.exog) else None

    def on_new_data(self, endog: Data, exog: Data, append: bool) -> Self:
        """The same model, with the same order, frequency and knots, on new data."""
        earlier = self.specification
        earlier.require_code("Building the model on new data")
        endog, options, formula = new_data.arguments_on(
            earlier.whole.sample, self._keywords, endog, exog, append
        )
        written = earlier.sample.timeline.written if append else None
        origin = Origin(formula, earlier, append, written=written)
        return self.create((endog,), options, origin)

    def on_dates(
        self, first: int, stop: int, kept: Specification | None
    ) -> Specification:
        """The model as the data at these positions alone would have specified it.

        With a specification that is ``kept`` from fewer of them, no choice is made again.
        """
        endog, options, formula = new_data.arguments_between(
            self.specification.whole.sample,
            self._keywords,
            first,
            stop,
            kept.sample.formula if kept else None,
        )
        written = self._sample.timeline.written
        origin = Origin(
            formula, kept, kept is not None, is_stretch=True, written=written
        )
        model = self.create((endog,), options, origin)
        sample = model._sample
        if (
            sample.timeline.index[-1] == endog.index[-1]
            and sample.y[-1] != endog.iloc[-1]
        ):
            raise ValueError(
                f"{type(self).__name__} changes its series as it is built, and would do so "
                "a second time. Change the series before you pass it."
            )
        return model.specification

    def own_state(self) -> dict[str, Any]:
        """What the specification lacks: the keywords, and a subclass's attributes."""
        attributes = {k: v for k, v in vars(self).items() if k not in _OF_EVERY_MODEL}
        return {"keywords": self._keywords, "attributes": attributes}

    @classmethod
    def restored(cls, specification: Specification, own_state: dict[str, Any]) -> Self:
        """The model of a specification, without a call of any constructor."""
        model = cls.__new__(cls)
        model._adopt(specification, own_state)
        return model

    def _adopt(self, specification: Specification, own_state: dict[str, Any]) -> None:
        self._attach(specification.whole.sample)
        self.__dict__.update(own_state["attributes"], specification=specification)
        self._keywords = own_state["keywords"]
        self._trend = specification.term(Deterministic).trend
        for each in (specification, specification.whole):
            each.term(ExtraRegressors).method = self.extra_regressors
        self.data.xnames = self.data.param_names = specification.parameters.names

    @classmethod
    def shell(cls, response: str, names: list[str]) -> Self:
        """A model that knows only its names."""
        model = cls.__new__(cls)
        data = SimpleNamespace(
            ynames=response, xnames=names, param_names=names, endog=None, exog=None
        )
        model.__dict__.update(_has_data=False, endog=None, exog=None, data=data)
        return model


_OF_EVERY_MODEL = {
    *("data", "endog", "exog", "k_constant", "_data_attr", "_init_keys"),
    *(
        "specification",
        "_options",
        "_exclude",
        "_terms",
        "_trend",
        "_sample",
        "_origin",
        "_keywords",
    ),
}
