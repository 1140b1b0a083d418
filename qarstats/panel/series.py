"""What the functions for many series share: one model on each, and what went wrong."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any, Generic, Literal, Self, TypeVar

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from qarstats import _checks
from qarstats._notes import Note, prefixed
from qarstats._typing import Bandwidth, CovType, Data, Floats, Quantiles
from qarstats._warnings import held_warnings
from qarstats.bootstrap.pvalues import holm
from qarstats.core.estimates import bandwidth_rule
from qarstats.core.fit import Fit
from qarstats.core.outcome import warn_of_regressors
from qarstats.core.specification import Specification
from qarstats.data import exclusion
from qarstats.data.sample import Sample
from qarstats.data.tables import panel
from qarstats.models.ardl import QuantileARDL
from qarstats.models.base import QARModel
from qarstats.results.results import fit_of
from qarstats.terms.base import Fact, Term
from qarstats.terms.breaks import Breaks
from qarstats.terms.fourier import Fourier

Found = TypeVar("Found")


@dataclass(frozen=True)
class Recipe:
    """How each series is fitted."""

    model: type[QARModel]
    options: dict[str, Any]
    quantiles: Floats
    bandwidth: Bandwidth
    cov_type: CovType

    @classmethod
    def checked(
        cls,
        model: type[QARModel],
        options: dict[str, Any],
        q: Quantiles,
        bandwidth: Bandwidth,
        cov_type: CovType,
    ) -> Self:
        if not (isinstance(model, type) and issubclass(model, QARModel)):
            raise TypeError(f"model must be a class such as QuantileAR; got {model!r}.")
        if issubclass(model, QuantileARDL):
            raise ValueError(
                f"model={model.__name__} is not available for many series: these are "
                "unit-root tests, and it tests cointegration. Call cointegration_test() "
                "on each fit, or use CovariateQAR for stationary covariates."
            )
        model.check_options(options)
        return cls(
            model,
            options,
            _checks.quantiles("q", q),
            bandwidth_rule(bandwidth),
            _checks.option("cov_type", cov_type, CovType),
        )

    def split(
        self, data: Data, by: Hashable, value: Hashable, time: Hashable, exog: Data
    ) -> list[tuple[Hashable, pd.Series, Data]]:
        """Each series' name, values and other series."""
        parts = panel.split(data, by, value, time, exog)
        if (exclude := self.options.get("exclude")) is not None:
            exclusion.check(exclude, [exclusion.dates_of(y) for _, y, _ in parts])
        if self.model.needs_covariates and all(x is None for _, _, x in parts):
            raise ValueError(
                f"{self.model.__name__} needs covariates. Pass them as exog=."
            )
        return parts

    def fit(self, endog: pd.Series, exog: Data, what: str) -> Fit:
        """A fit that has the single root that ``what`` needs."""
        others = {} if exog is None else {"exog": exog}
        if (exclude := self.options.get("exclude")) is not None:
            others["exclude"] = exclusion.within(exclude, endog)
        results = self.model(endog, **self.options | others).fit(
            q=self.quantiles, bandwidth=self.bandwidth, cov_type=self.cov_type
        )
        fit = fit_of(results)
        fit.require_root(what)
        warn_of_regressors(fit)
        return fit


@dataclass(frozen=True)
class Attempt(Generic[Found]):
    """What was found for one series, or why nothing was."""

    found: Found | None
    warnings: tuple[str, ...] = ()
    error: str | None = None

    @property
    def note(self) -> str | None:
        return " ".join(self.warnings) or None


def attempt(work: Callable[..., Found], *arguments: object) -> Attempt[Found]:
    """One series' failure must not cost the others' results."""
    with held_warnings() as notes:
        try:
            found = work(*arguments)
        except Exception as error:  # a subclass may fail in any way
            return Attempt(None, error=str(error) or type(error).__name__)
    return Attempt(found, tuple(dict.fromkeys(notes)))


def troubles(attempts: Mapping[Hashable, Attempt], where: str) -> list[str]:
    """The sentences of one warning for all series.

    ``where`` says where the rest can be read, and may refer to the ``{field}``.
    """
    messages = []
    errors = {name: each.error for name, each in attempts.items() if each.error}
    notes = {name: each.note for name, each in attempts.items() if each.note}
    for field, fault, texts in (
        ("error", "could not be tested", errors),
        ("note", "come with a warning", notes),
    ):
        if texts:
            first = " ".join(f"{name}: {texts[name]}" for name in list(texts)[:5])
            messages.append(
                f"{len(texts)} of {len(attempts)} series {fault} (see "
                f"{where.format(field=field)}). {first}"
            )
    return messages


def remarks(
    attempts: Mapping[Hashable, Attempt],
    caveats: Mapping[Hashable, Sequence[str]] | None = None,
) -> list[str]:
    """A printed note for each error, warning and caveat, after the series concerned.

    Errors and plain warnings are written for the user, so a journal gets none of them.
    """
    concerned: dict[str, list[Hashable]] = {}
    for name, each in attempts.items():
        texts = [each.error] if each.error else each.warnings
        notes = [t if isinstance(t, Note) else Note(advice=t) for t in texts]
        for note in dict.fromkeys([*notes, *(caveats or {}).get(name, ())]):
            concerned.setdefault(note, []).append(name)
    return [
        prefixed(
            "All series" if len(names) == len(attempts) > 3 else listed(names), note
        )
        for note, names in concerned.items()
    ]


def listed(names: Sequence[Hashable]) -> str:
    return ", ".join(map(str, names))


# The header of a result on many series: what their specifications have in common.


_CHANGES = {"level": "level", "trend": "slope", "both": "level and slope"}


def rules(specification: Specification) -> list[Fact]:
    """How one series was specified, without what was then chosen for it alone."""
    options, design = specification.options, specification.design
    if isinstance(options.lags, str):
        order = f"chosen by {options.lags.upper()} for each series"
        order += f", up to {options.max_lags}" if options.max_lags else ""
    else:
        order = f"fixed at {options.lags}"
    facts = [
        ("Model", specification.title),
        ("Dates", specification.sample.timeline.describe()),
    ]
    if specification.exclusion:
        facts.append(("Excluded", specification.exclusion.named))
    for term in specification.terms:
        facts += _rule(term, specification.sample)
    if others := design.names("fixed", "response"):
        facts.append(("Regressors", ", ".join(others)))
    facts.append(("Order p", f"{order} (p - 1 lagged differences)"))
    return facts + specification.whose_root()


def _rule(term: Term, sample: Sample) -> list[Fact]:
    if isinstance(term, Fourier):
        count, low, high = (f(term.frequencies) for f in (len, min, max))
        chosen = f"chosen for each series, among {count} from {low:g} to {high:g}"
        return [("Frequency k", chosen if count > 1 else f"fixed at {low:g}")]
    if isinstance(term, Breaks):
        if term.wanted is None:
            how = "at given dates"
        elif term.count:
            how = f"{term.count} searched for in each series"
        else:
            how = f"number (up to {term.max_count}) and dates chosen for each series"
        return [("Breaks", f"in {_CHANGES[term.kind]}, {how}")]
    return term.qar_facts(sample)


def merged(facts: Mapping[Hashable, Sequence[Fact]]) -> list[Fact]:
    """Each fact once, followed by its series unless it holds for all."""
    holders: dict[Fact, list[Hashable]] = {}
    for name, own in facts.items():
        for fact in dict.fromkeys(own):
            holders.setdefault(fact, []).append(name)
    labels = list(dict.fromkeys(label for label, _ in holders))
    lines = [
        (label, text if len(names) == len(facts) else f"{text} for {listed(names)}")
        for (label, text), names in holders.items()
    ]
    return sorted(lines, key=lambda line: labels.index(line[0]))


def as_periods(index: pd.Index) -> pd.Index:
    """Time stamps that are years, quarters or months apart, as such periods."""
    if not isinstance(index, pd.DatetimeIndex):
        return index
    local = index.tz_localize(None)
    months = np.diff(12 * local.year + local.month).min(initial=12)
    if months < 1:
        return index
    return local.to_period({12: "Y", 3: "Q"}.get(months, "M"))


def written(index: pd.Index, positions: Sequence[int]) -> list[str]:
    """Some of a sample's dates, as briefly as its frequency allows."""
    return [
        str(label).removesuffix(" 00:00:00").removesuffix(".0")
        for label in as_periods(index)[list(positions)]
    ]


# p-values that allow for looking at many series.


Adjustment = Literal["holm", "fdr_bh", None]

_ADJUSTED = {
    "pvalue": "adjusted_pvalue",
    "quantile_adjusted_pvalue": "fully_adjusted_pvalue",
    **{
        f"{test}_pvalue": f"{test}_adjusted_pvalue"
        for test in ("ks", "cm", "ols", "adaptive")
    },
}


def adjusted(pvalues: Floats, method: str) -> Floats:
    """Adjust one family of p-values. A test that is undefined does not count."""
    result, tested = np.array(pvalues, float), ~np.isnan(pvalues)
    if method == "holm":
        result[tested] = holm(result[tested])
    elif tested.any():
        result[tested] = multipletests(result[tested], method=method)[1]
    return result


def add_adjusted(frame: pd.DataFrame, method: str) -> None:
    """Put beside each p-value the one that is adjusted across the series."""
    for raw, name in _ADJUSTED.items():
        values = frame.groupby("quantile")[raw].transform(adjusted, method)
        frame.insert(frame.columns.get_loc(raw) + 1, name, values)


def reps_needed(tests: int) -> int:
    """The replicates with which one clear rejection among so many tests reaches 5%.

    No simulated p-value is below 1 / (reps + 1), and an adjustment multiplies the
    smallest by up to the number of tests.
    """
    return 20 * tests - 1


def ample_reps(tests: int) -> int:
    """A round number of replicates that reaches 1% too."""
    return 1000 * ceil(tests / 10) - 1
