"""What the functions for many series share: one model on each, and what went wrong."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import pandas as pd

from qarstats import _checks
from qarstats._notes import Note, prefixed
from qarstats._typing import Bandwidth, CovType, Data, Floats, Quantiles
from qarstats._warnings import held_warnings
from qarstats.core.estimates import bandwidth_rule
from qarstats.core.fit import Fit
from qarstats.core.outcome import warn_of_regressors
from qarstats.data.tables import panel
from qarstats.models.ardl import QuantileARDL
from qarstats.models.base import QARModel
from qarstats.results.results import fit_of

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
        if self.model.needs_covariates and all(x is None for _, _, x in parts):
            raise ValueError(
                f"{self.model.__name__} needs covariates. Pass them as exog=."
            )
        return parts

    def fit(self, endog: pd.Series, exog: Data, what: str) -> Fit:
        """A fit that has the single root that ``what`` needs."""
        others = {} if exog is None else {"exog": exog}
        results = self.model(endog, **self.options, **others).fit(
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
