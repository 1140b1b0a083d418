"""How a model comes to be, so that a subclass's constructor can be an ordinary one."""

import copy
import inspect
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from qarstats._typing import Data
from qarstats.data.formula.formula import Formula
from qarstats.data.sample import Sample, read_sample
from qarstats.specification.options import Options
from qarstats.specification.specification import Specification

_LONGEST_SEARCH = 24
"""The highest order that a search tries by default."""
_MUTABLE = ("terms", "frequency", "exog_lags", "exog_leads")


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

    def sample(self, endog: Data, exog: Data, options: Options) -> Sample:
        """The data, with their formula and the labels that their dates were read from."""
        sample = read_sample(endog, exog, options.missing, self._presample(options))
        written = self.written
        if written is None:
            written = (self.formula or sample.timeline).written
        timeline = replace(sample.timeline, written=written)
        return replace(sample, formula=self.formula, timeline=timeline)

    def _presample(self, options: Options) -> int:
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
