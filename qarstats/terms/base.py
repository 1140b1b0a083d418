"""A term: one object that answers all that the package asks about a group of regressors."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Floats, Role
from qarstats.data.formula.uses import Uses
from qarstats.data.sample import Sample
from qarstats.regression.block import Block, Candidates, Computed
from qarstats.regression.design import Design, Search

Columns = dict[str, Floats]
Fact = tuple[str, str]
"""A line of the summary: a label and its text."""

MAX_CANDIDATES = 200


class Term:
    """A group of regressors. Subclass it, write `columns`, and pass it in ``terms=``.

    Fitting, tests, summaries, tables, forecasts and saving then follow. A model works
    on its own copy, so one term can serve many models.

    Attributes
    ----------
    role : {None, "trend", "fixed", "response"}
        How the series that a bootstrap simulates get the columns. A ``"trend"`` is
        added to their level, and a ``"fixed"`` regressor moves their changes. Columns
        of the ``"response"`` are computed again from each series, and do not move it.
        By default, columns that use ``y`` are of the response, and others a trend.

    Examples
    --------
    >>> class Shift(Term):
    ...     def __init__(self, date):
    ...         self.date = date
    ...
    ...     def columns(self, dates, y):
    ...         return {"shift": dates >= self.date}
    """

    role: Role | None = None

    def columns(self, dates: pd.Index, y: Floats) -> Mapping[str, Data]:
        """The regressors by name, each with a value for every date.

        Parameters
        ----------
        dates : Index
            The consecutive dates of the sample, or row numbers if it has none. They run
            on past its end in a forecast.
        y : ndarray
            The observed series or a simulated one. Row t may use ``y`` before t only.

        Returns
        -------
        dict of array_like
            Columns as long as ``y``. Leading NaNs shorten the sample.
        """
        raise NotImplementedError(f"{type(self).__name__} must define columns.")

    def candidates(self) -> Sequence["Term"]:
        """Terms to choose among. By default there is nothing to choose.

        The one with the least sum of squared residuals supplies the columns, and every
        bootstrap replicate chooses again.

        Returns
        -------
        sequence of Term
            Their columns must have the same names, and ignore ``y``.
        """
        return ()

    def describe(self) -> str:
        """The term's line in summaries.

        Returns
        -------
        str
            By default its class and its simple options.
        """
        options = (
            f"{name}={value}"
            for name, value in vars(self).items()
            if isinstance(value, str | int | float | pd.Period | pd.Timestamp)
            and name != "role"
        )
        return f"{type(self).__name__}({', '.join(options)})"

    def saved_attributes(self) -> dict[str, Any]:
        """What a file keeps of the term, and sets again on loading.

        Returns
        -------
        dict
            Attributes by name; by default all.
        """
        return dict(vars(self))

    # The same questions, with the whole sample at hand. The defaults ask those above.
    # The prefix keeps these hooks clear of a subclass's own attributes.

    qar_choice: tuple[int, ...] = ()
    """What the search picked on the sample."""
    qar_qualifier: ClassVar[str] = ""
    """The word that the term adds to the name of the least-squares test."""

    @property
    def qar_is_local(self) -> bool:
        """Whether it chooses nothing, and spans the same on any stretch of the sample."""
        return False

    def qar_within(self, sample: Sample) -> Self:
        """The term as it was given, for a sample that is a stretch of the model's dates."""
        return self

    def __deepcopy__(self, memo: dict) -> Self:
        """What cannot be copied, such as a module or an open file, is shared."""
        twin = memo[id(self)] = copy.copy(self)
        for name, value in vars(self).items():
            with suppress(TypeError, copy.Error):
                vars(twin)[name] = copy.deepcopy(value, memo)
        return twin

    def qar_replaced(self, **attributes: Any) -> Self:
        """A copy with other attributes."""
        twin = copy.copy(self)
        vars(twin).update(attributes)
        return twin

    def qar_learn(self, sample: Sample) -> Self:
        """A copy that holds what the term takes from the sample once and for all."""
        if self.role is not None:
            _checks.option(f"The role of {type(self).__name__}", self.role, Role)
            return self.qar_replaced()
        computed = self._qar_computed(sample, self.qar_evaluate(sample))
        if any(use != "none" for use in computed.uses.values()):
            return self.qar_replaced(role="response")
        complete = np.isfinite(computed.values).all()
        return self.qar_replaced(role="trend" if complete else "fixed")

    def qar_settle(
        self,
        design_with: Callable[["Term"], Design],
        search_of: Callable[[Design], Search],
    ) -> "Term":
        """The term after any choice that needs the other terms, and that replicates keep."""
        return self

    def qar_check(self, sample: Sample, design: Design) -> None:
        """Refuse a finished design in which the term cannot be estimated."""

    def qar_continuing(
        self, earlier: Self, old: Sample, new: Sample, appended: bool
    ) -> "Term":
        """The term on new data, in place of `qar_learn`; ``earlier`` was that of the ``old``."""
        return earlier

    def qar_evaluate(self, sample: Sample) -> Columns:
        """The columns on a sample, which may be simulated or reach into the future."""
        if candidates := self.candidates():
            return candidates[
                self.qar_choice[0] if self.qar_choice else 0
            ].qar_evaluate(sample)
        with np.errstate(all="ignore"):
            columns = self.columns(sample.timeline.index, sample.y.copy())
        return checked(columns, len(sample.y), f"{type(self).__name__}.columns")

    def qar_uses(self, sample: Sample) -> dict[str, Uses]:
        """The variables behind each column; one that is left out depends on the date alone.

        `columns` does not say what it does with ``y``, so it may do anything with its past.
        """
        if self.role == "trend" or not (columns := self.qar_evaluate(sample)):
            return {}
        uses = self._qar_computed(sample, columns).uses
        past = Uses.of(sample.name).shifted(1).unknown()
        return {name: past for name in columns if uses[name] != "none"}

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        """The evaluated ``columns`` in the form that inference takes."""
        if candidates := self.candidates():
            return self._qar_among(candidates, sample, columns)
        if self.role == "response" and columns:
            return self._qar_computed(sample, columns)
        return Block(self.role or "trend", tuple(columns), stack(columns, sample))

    def qar_facts(self, sample: Sample) -> list[Fact]:
        """The term's lines in summaries."""
        if len(candidates := self.candidates()) > 1:
            chosen = candidates[self.qar_choice[0]].describe()
            return [("Term", f"{chosen}, chosen among {len(candidates)}")]
        return [("Term", self.describe())]

    def qar_caveats(self, sample: Sample, degree: int) -> list[str]:
        """What the tests assume of the term, where the sample speaks against it.

        ``degree`` is that of the model's trend, which a regressor may share.
        """
        return []

    def qar_on_series(self, sample: Sample, y: Floats) -> Floats:
        """The columns, had the response been ``y``."""
        return stack(self.qar_evaluate(replace(sample, y=y)), sample)

    def _qar_computed(self, sample: Sample, columns: Columns) -> Computed:
        values, compute = stack(columns, sample), partial(self.qar_on_series, sample)
        return Computed("response", tuple(columns), values, sample.y, compute)

    def _qar_among(
        self, candidates: Sequence["Term"], sample: Sample, columns: Columns
    ) -> Candidates:
        _checks.within_limit("candidates", len(candidates), MAX_CANDIDATES)
        options = [candidate.qar_evaluate(sample) for candidate in candidates]
        alike = all(list(option) == list(columns) for option in options)
        finite = alike and all(np.isfinite(stack(o, sample)).all() for o in options)
        if self.role == "response" or not finite:
            raise ValueError(
                f"The candidates of {type(self).__name__} must give finite columns of "
                f"the same names, {list(columns)}, which do not use y."
            )
        values = np.array([stack(option, sample) for option in options])
        role = self.role or "trend"
        return Candidates(role, tuple(columns), stack(columns, sample), values)


def exog_uses(sample: Sample) -> dict[str, Uses]:
    """Each column of ``exog`` is a formula's, or else a variable itself."""
    written = sample.formula.uses if sample.formula else {}
    return {name: written.get(name, Uses.of(name)) for name in sample.exog_names}


def stack(columns: Columns, sample: Sample) -> Floats:
    """Named columns as the rows of one array."""
    return np.array(list(columns.values()), float).reshape(-1, len(sample.y))


def checked(columns: object, length: int, method: str) -> Columns:
    """What a user's ``method`` returned, as float columns of the right length."""
    if not isinstance(columns, Mapping | pd.DataFrame):
        raise TypeError(
            f"{method} must return a dict of columns; got {type(columns).__name__}."
        )
    for name, values in columns.items():
        if np.shape(values) != (length,):
            raise ValueError(
                f"The column {name!r} of {method} has the shape {np.shape(values)}, "
                f"but must be as long as y ({length} rows). Pad a lag with NaN at the "
                "start."
            )
    return {str(name): np.asarray(values, float) for name, values in columns.items()}


def checked_terms(terms: Sequence[Term] | Term) -> list[Term]:
    """The option ``terms`` as a list of copies, which later changes do not reach."""
    listed: list = list(terms) if isinstance(terms, list | tuple) else [terms]
    for term in listed:
        if not isinstance(term, Term):
            raise TypeError(
                f"terms must be a list of terms, such as [Fourier()]; got {term!r}."
            )
    return copy.deepcopy(listed)
