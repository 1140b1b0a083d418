"""Regressors that keep their values in every replicate, such as dummies."""

from typing import Any, Self

from qarstats._warnings import warn
from qarstats.data.sample import Sample
from qarstats.inference.limits.diagnostics import looks_stochastic
from qarstats.terms.base import Columns, Fact, Term


class FixedRegressors(Term):
    """The sample's ``exog``; ``title`` is the model's name, for the warning."""

    role = "fixed"

    def __init__(self, title: str) -> None:
        self.title = title

    def qar_learn(self, sample: Sample) -> Self:
        for name, column in self.qar_evaluate(sample).items():
            if looks_stochastic(column):
                warn(
                    f"The regressor {name!r} looks stochastic, but {self.title} holds "
                    "exog fixed in every replicate, which can distort p-values. For a "
                    "stationary covariate, use CovariateQAR."
                )
        return self

    def qar_evaluate(self, sample: Sample) -> Columns:
        return dict(zip(sample.exog_names, sample.exog, strict=True))

    def qar_facts(self, sample: Sample) -> list[Fact]:
        return []

    def saved_attributes(self) -> dict[str, Any]:
        return {"title": self.title}
