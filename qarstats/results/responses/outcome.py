"""What `impulse_response` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from qarstats.core.outcome import HypothesisTest
from qarstats.output.figures import responses as figures
from qarstats.output.report import Printable, Report
from qarstats.output.tables import responses as tables


@dataclass(frozen=True, repr=False, eq=False)
class ImpulseResponse(Printable):
    """The response to a shock, step by step. It prints as a table, in a notebook too."""

    response: Any
    """Per unit of the shock, which comes at step 0. A Series, or with ``by`` a DataFrame."""
    lower: Any
    """The lower end of the band, which holds at each step by itself."""
    upper: Any
    """Its upper end."""
    alpha: float
    """The band and the interval have the level 1 - alpha."""
    series: str
    """The name of the series."""
    impulse: str
    """The name of what gets the shock."""
    name: str
    """What was computed, as a title."""
    half_life: float | None = None
    """The last time, in periods, at which the response falls through one half. It is
    infinite if it never does, and None with ``impulse``, ``by`` or ``cumulative``."""
    half_life_interval: tuple[float, float] | None = None
    """Its confidence interval. The upper end is infinite if half of a shock may last."""
    equality_test: HypothesisTest | None = None
    """With ``by``: the test that the columns agree at every step."""
    specification: tuple[tuple[str, str], ...] = ()
    """The model, the sample and the method, as labels and values."""
    notes: tuple[str, ...] = ()
    reps: int | None = None
    seed: int | None = None
    """Passed as ``rng``, it repeats the numbers."""
    _calendar: str = field(default="", kw_only=True)
    """How the dates were read, such as "monthly"."""

    def to_frame(self) -> pd.DataFrame:
        """The response and its band as one table.

        Returns
        -------
        DataFrame
            The columns are ``response``, ``lower`` and ``upper``. There is a row for each
            step, and with ``by`` for each sign, size or quantile and step.
        """
        parts = {"response": self.response, "lower": self.lower, "upper": self.upper}
        if self.response.ndim == 1:
            return pd.DataFrame(parts)
        return pd.DataFrame({name: part.unstack() for name, part in parts.items()})

    def summary(self) -> Report:
        """The printed form: the half-life or the test, and the response at some steps.

        Returns
        -------
        Report
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        facts, level = list(self.specification), 1.0 - self.alpha
        if self.half_life is not None and self.half_life_interval is not None:
            span = (self.half_life, *self.half_life_interval)
            facts.append(("Half-life", tables.half_life(*span, level, self._calendar)))
        notes = list(self.notes)
        if test := self.equality_test:
            facts.append(tables.agreement(test.pvalue))
            notes.insert(0, test.interpretation)
        table = tables.responses(self.to_frame(), level, self._calendar)
        return Report(self.name, facts, [table], notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the response with its band. Of several quantiles, three are drawn.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        frame, level = self.to_frame(), 1.0 - self.alpha
        return figures.responses(
            frame, level, self.half_life, self.name, self._calendar, ax
        )
