"""Regressors that keep their values in every replicate, such as dummies."""

from typing import Any

from qarstats._notes import Note
from qarstats.bootstrap.diagnostics import looks_stochastic
from qarstats.data.formula.uses import Uses
from qarstats.data.sample import Sample
from qarstats.terms.base import Columns, Fact, Term, exog_uses


class FixedRegressors(Term):
    """The sample's ``exog``; ``title`` is the model's name, for the caveat."""

    role = "fixed"
    qar_is_local = True

    def __init__(self, title: str) -> None:
        self.title = title

    def qar_caveats(self, sample: Sample, degree: int) -> list[str]:
        return [
            Note(
                f"The regressor {name!r} looks stochastic, but the p-values take it as "
                "fixed, which can distort them.",
                f"{self.title} holds exog fixed; for a stationary covariate, use "
                "CovariateQAR.",
            )
            for name, column in self.qar_evaluate(sample).items()
            if looks_stochastic(column)
        ]

    def qar_evaluate(self, sample: Sample) -> Columns:
        return dict(zip(sample.exog_names, sample.exog, strict=True))

    def qar_uses(self, sample: Sample) -> dict[str, Uses]:
        return exog_uses(sample)

    def qar_facts(self, sample: Sample) -> list[Fact]:
        return []

    def saved_attributes(self) -> dict[str, Any]:
        return {"title": self.title}
