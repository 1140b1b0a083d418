"""Forecasts beside their outcomes: hits and losses, PITs and scores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from qarstats._cached import cached_property
from qarstats._typing import Bools, Floats, Ints
from qarstats.data.sample import Sample
from qarstats.data.time.timeline import Timeline
from qarstats.forecasting import overlap
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.smoothing import Law
from qarstats.regression.block import shifted
from qarstats.regression.design import Equation
from qarstats.terms.base import Fact

Score = Literal["pinball", "crps", "log"]

_LEVELS = ndtr(np.linspace(-5.0, 5.0, 1001))
"""The CRPS is twice the pinball loss, integrated over these levels."""
_MARKS = np.array([0.1, 0.5, 0.9])


def pinball(errors: Floats, quantiles: Floats) -> Floats:
    return errors * (quantiles - (errors < 0))


class Scores(NamedTuple):
    """How each of some distributions did. The last axis is the forecast."""

    pit: Floats
    log: Floats
    crps: Floats
    is_tie: Bools
    """Whether the log score is of a probability, which no grid's step made a density."""
    marks: Floats
    """A few quantiles, which show how two forecasts differ."""

    @classmethod
    def of(cls, laws: Sequence[Law], actual: Floats, uniforms: Floats) -> "Scores":
        """At a tie the ``uniforms`` spread the PIT over the cdf's jump (Brockwell 2007)."""
        rows = []
        for law, y, share in zip(laws, actual[:, None], uniforms, strict=True):
            table = law.table()
            (below,), (up_to,) = table.cdf_below(y), table.cdf(y)
            (log,) = table.logpdf(y)
            is_tie = up_to > below and law.ties is not None and not law.ties.step
            losses = pinball(y - table.quantile(_LEVELS), _LEVELS)
            crps = (losses[1:] + losses[:-1]) @ np.diff(_LEVELS)
            pit = below + share * (up_to - below)
            rows.append((pit, log, crps, is_tie, table.quantile(_MARKS)))
        return cls(*(np.array(column).T for column in zip(*rows, strict=True)))

    def loss(self, score: Score) -> Floats:
        """The score, signed so that less is better."""
        return self.crps if score == "crps" else -self.log


@dataclass(frozen=True, eq=False)
class Record:
    """Forecasts, with the axes (quantile, row), and the outcomes.

    The rows run through the dates of one series after another.
    """

    forecasts: Floats
    actual: Floats
    quantiles: Floats
    dates: Ints
    """The targets' positions in time, which may have gaps."""
    horizon: int
    series: Ints
    """The number of each row's series."""
    leverage: float = 0.0
    """The number of slopes over that of the rows they were estimated on, on average."""
    laws: Sequence[Law] = ()
    """Each row's whole distribution, if the forecasts are its quantiles."""
    seed: int = 0

    def take(self, rows: Ints) -> "Record":
        return replace(
            self,
            forecasts=self.forecasts[:, rows],
            actual=self.actual[rows],
            dates=self.dates[rows],
            series=self.series[rows],
            laws=self.laws and [self.laws[row] for row in rows],
        )

    @property
    def errors(self) -> Floats:
        return self.actual - self.forecasts

    @property
    def losses(self) -> Floats:
        return pinball(self.errors, self.quantiles[:, None])

    @property
    def ties(self) -> Floats:
        """1 where an outcome equals its forecast but for rounding, and else 0."""
        return 1.0 * (np.abs(self.errors) <= 1e-9 * np.abs(self.errors).mean())

    @property
    def hits(self) -> Floats:
        """1 where an outcome lies below its forecast."""
        return (self.errors < 0) * (1.0 - self.ties)

    @property
    def hits_with_ties(self) -> Floats:
        """An outcome that equals its forecast is the share of a hit that suits the null."""
        hits, ties = self.hits, self.ties
        lacking = self.quantiles * len(self.dates) - hits.sum(axis=1)
        shares = np.clip(lacking / np.maximum(ties.sum(axis=1), 1), 0, 1)
        return hits + ties * shares[:, None]

    @cached_property
    def scores(self) -> Scores:
        # A stream of its own, lest data that were simulated with this seed foretell it.
        stream = np.random.default_rng(np.random.SeedSequence(self.seed).spawn(1)[0])
        return Scores.of(self.laws, self.actual, stream.random(len(self.dates)))

    # How the rows hang together.

    @property
    def date_count(self) -> int:
        return len(np.unique(self.dates))

    def on_grid(self, values: Floats) -> Floats:
        """The last axis becomes (series, consecutive dates), with zeros at the gaps."""
        dates = self.dates - self.dates.min()
        grid = np.zeros((*values.shape[:-1], self.series.max() + 1, dates.max() + 1))
        grid[..., self.series, dates] = values
        return grid

    def totals(self, values: Floats) -> Floats:
        """The sum over the series at each date that has a forecast."""
        dates = np.unique(self.dates)
        return self.on_grid(values).sum(axis=-2)[..., dates - dates[0]]

    def by_series(self, function: Callable[[Floats], Floats], values: Floats) -> Floats:
        """A function along the last axis, of each series' own rows."""
        parts = np.split(values, np.flatnonzero(np.diff(self.series)) + 1, axis=-1)
        return np.concatenate([function(part) for part in parts], axis=-1)

    def autocorrelations(self, centred: Floats) -> Floats:
        """Within a series, at the lags at which targets overlap."""
        grid = self.on_grid(centred)
        apart = np.concatenate([grid, np.zeros((*grid.shape[:-1], self.horizon))], -1)
        in_line = apart.reshape(*grid.shape[:-2], -1)
        return overlap.autocorrelations(in_line, self.horizon)

    def cross_correlation(self, centred: Floats) -> Floats:
        """That of two series at one date, on average; 0 for a single series."""
        counts, squares = self.totals(np.ones(len(self.dates))), (centred**2).sum(-1)
        products = (self.totals(centred) ** 2).sum(axis=-1) - squares
        scale = counts @ (counts - 1.0) * squares / len(self.dates)
        return np.clip(products / np.where(scale > 0, scale, np.inf), 0.0, 1.0)

    def copula(self, values: Floats) -> tuple[Floats, float]:
        """Both correlations of the values' normal scores; over time, while positive."""
        scores = self.by_series(lambda x: ndtri(rankdata(x) / (len(x) + 1)), values)
        centred = scores - scores.mean()
        serial = self.autocorrelations(centred)
        return serial * np.cumprod(serial > 0), float(self.cross_correlation(centred))

    @cached_property
    def error_copula(self) -> tuple[Floats, float]:
        """That of the errors of the most central quantile."""
        return self.copula(self.errors[np.abs(self.quantiles - 0.5).argmin()])

    def hit_variance(self, quantiles: Floats) -> Floats:
        """The long-run variance of the hits at these quantiles, if forecasts are right."""
        serial, common = self.error_copula
        pair = (overlap.variance_inflation(np.array([common]), quantiles) - 1.0) / 2.0
        across = 1.0 + (len(self.dates) / self.date_count - 1.0) * pair
        inflation = across * overlap.variance_inflation(serial, quantiles)
        return quantiles * (1.0 - quantiles) * inflation


@dataclass(frozen=True, eq=False)
class Subject:
    """What a backtest forecasts, and with which model."""

    y: Floats
    """Shape (series, dates), with NaN at gaps and at excluded dates."""
    timeline: Timeline
    quantiles: Floats
    scalar: bool
    facts: Sequence[Fact]
    series: pd.Index | None = None
    """The names of a panel's series."""
    samples: Sequence[Sample] = ()
    """Each series' own."""
    slopes: int = 0
    """How many the model estimates."""
    notes: Sequence[str] = ()
    """What bears on every result."""
    caveats: Sequence[str] = ()
    """Why a test might reject even the right model."""

    def targets(self, schedule: Schedule) -> Floats:
        """The target that ends at each date, shaped as ``y``."""
        span = schedule.target.steps if schedule.target.average else 1
        return shifted(Equation(span, average=True).target(self.y), span - 1)

    def record(
        self,
        schedule: Schedule,
        forecasts: Floats,
        laws: Sequence[Sequence[Law | None]] | None,
        seed: int,
    ) -> Record:
        """That of the ``forecasts``, (series, origin, quantile), which can be scored."""
        origins, steps = schedule.origins, schedule.target.steps
        actual = self.targets(schedule)[:, origins + steps]
        kept = np.isfinite(actual) & np.isfinite(forecasts).all(axis=2)
        if not kept.any():
            raise ValueError(
                f"From {self.timeline.label(origins[0])} on, every outcome or forecast "
                "meets a gap in the data. Take an earlier start, or fewer steps."
            )
        series, places = np.nonzero(kept)
        lengths = np.array([t + 1 - schedule.start_at(t) for t in origins])
        own = (laws[j][t] for j, t in np.argwhere(kept)) if laws else ()
        return Record(
            forecasts[kept].T,
            actual[kept],
            self.quantiles,
            origins[places] + steps,
            steps,
            series,
            float(np.mean(self.slopes / lengths)) / len(self.y),
            [law for law in own if law is not None],
            seed,
        )

    def labels(self, record: Record) -> pd.Index:
        dates = self.timeline.index[record.dates]
        if self.series is None:
            return dates
        names = [self.series.name or "series", dates.name or "date"]
        return pd.MultiIndex.from_arrays(
            [self.series[record.series], dates], names=names
        )
