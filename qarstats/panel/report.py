"""A table of many series in print: a row for each, its long form, and its figure."""

import re
import textwrap
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from qarstats.core.outcome import METHODS
from qarstats.output import text
from qarstats.output.canvas import BAND, POINTS, REFERENCE, legend_below, panels
from qarstats.output.layout import STARS, Table
from qarstats.output.report import Report, fixed, period_unit, pvalue, starred
from qarstats.responses.outcome import STRETCHED, is_at_an_end
from qarstats.unit_root.report import PERSISTENCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TITLE = "Quantile unit-root tests"
_ADJUSTMENTS = {"holm": "by Holm's method", "fdr_bh": "for the false-discovery rate"}
_ROOT_IS = {"less": "below 1", "greater": "above 1", "two-sided": "other than 1"}
_SHARED = {"n": "{} observations", "p": "p = {}", "k": "k = {}", "Breaks": "breaks: {}"}
"""How the header words a column that is the same for all series."""


class Dates(NamedTuple):
    """Where a series begins, ends and breaks, as text."""

    first: str
    last: str
    years: tuple[int, int] | None
    breaks: tuple[str, ...]
    start: str
    end: str
    """Those of the regression, which loses the first dates to the lags."""
    calendar: str

    @property
    def span(self) -> str:
        plain = self.first.isalnum() and self.last.isalnum()
        return f"{self.first}{'-' if plain else ' to '}{self.last}"


@dataclass(frozen=True)
class About:
    """What a table says beside its numbers."""

    facts: Sequence[tuple[str, str]]
    dates: Mapping[Hashable, Dates]
    """Of the series that were tested."""
    least_squares: tuple[str, str]
    """The least-squares test's heading, and whose test it is."""
    statistic: str
    alternative: str | None
    method: str
    reps: int
    seed: int
    adjust: str | None
    alpha: float
    remarks: Sequence[str]
    """The errors and warnings of single series."""
    too_few: Sequence[str]
    """That there are too few replicates for any test to reject, if so."""
    coarse: Sequence[str]
    """That there are too few for the tests by quantile, if so."""

    @property
    def tests(self) -> dict[str, str]:
        """The heading of each test over all quantiles, by its name in the frame."""
        heading = self.least_squares[0]
        return {"adaptive": "Adaptive", "ols": heading, "ks": "KS", "cm": "CM"}

    def pvalue(self, test: str) -> str:
        """The frame's column that gives a test its stars."""
        return f"{test}_adjusted_pvalue" if self.adjust else f"{test}_pvalue"

    @property
    def scanned_pvalue(self) -> str:
        """The frame's column that gives a quantile its stars."""
        return "fully_adjusted_pvalue" if self.adjust else "quantile_adjusted_pvalue"

    @property
    def coverage(self) -> str:
        return f"{100 * (1 - self.alpha):g}%"

    def half_life(self, frame: pd.DataFrame) -> str:
        """What the column means, in which unit, and why it may equal an end."""
        found = (frame[f"response_half_life{end}"] for end in ("", "_lower", "_upper"))
        how = f" that is {STRETCHED}" if is_at_an_end(*found) else ""
        units = {period_unit(dates.calendar) for dates in self.dates.values()}
        return (
            f"The half-life, in {units.pop() if len(units) == 1 else 'periods'}, is the "
            "time until the expected effect of a shock has halved, with a "
            f"{self.coverage} interval{how}."
        )

    def header(self, sample: Sequence[tuple[str, str]] = ()) -> list[tuple[str, str]]:
        source = METHODS[self.method]
        if self.method in ("moments", "asymptotic"):
            source += "; the adaptive test is bootstrapped"
        across = "none across the series"
        if self.adjust:
            across = f"across {len(self.dates)} series, {_ADJUSTMENTS[self.adjust]}"
        return [
            *self.facts,
            *sample,
            ("p-values", source),
            ("Replicates", f"{self.reps}, seed {self.seed}"),
            ("Adjustment", across),
        ]

    def meaning(self) -> str:
        """The tests and their alternatives."""
        heading, whose = self.least_squares
        kind = "t ratios" if self.statistic == "t" else "coefficient statistics"
        words = "The null is a unit root. The adaptive test is against a root below 1. "
        words += (
            f"{heading} is the {whose} test, against a root "
            f"{_ROOT_IS[self.alternative or 'less']}. KS and CM sum up the {kind} over "
            "the quantiles"
        )
        if self.alternative in (None, "two-sided"):
            return f"{words}, against any other root at some: that need not be stationarity."
        return f"{words}, against a root {_ROOT_IS[str(self.alternative)]} at some."


class Digits(NamedTuple):
    """How finely to print: slow decay needs more digits of the root and of its half-life."""

    slow: bool

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Digits":
        finite = frame["response_half_life"][np.isfinite(frame["response_half_life"])]
        return cls(len(finite) > 0 and finite.median() >= 15)

    def persistence(self, value: float) -> str:
        return "" if np.isnan(value) else fixed(value, 3 if self.slow else 2)

    def half_life(self, value: float) -> str:
        most = 999 if self.slow else 99
        if most < value < np.inf:
            return f">{most}"
        return "" if np.isnan(value) else fixed(value, int(value < 9.95))


class Column(NamedTuple):
    group: str
    heading: str
    cells: Mapping[Hashable, str]
    """By series."""


def _interval(low: str, high: str) -> str:
    return f"[{low}, {high}]" if low and high else ""


def _by_series(frame: pd.DataFrame) -> dict[Hashable, pd.Series]:
    """Each series' first row."""
    return {row["series"]: row for _, row in frame.drop_duplicates("series").iterrows()}


def _choices(frame: pd.DataFrame, about: About) -> list[Column]:
    """The order, and the frequency and the breaks where they apply."""
    rows = _by_series(frame[frame["error"].isna()])
    columns = [Column("", "p", {name: str(row["lags"]) for name, row in rows.items()})]
    if "frequency" in frame:
        cells = {name: f"{row['frequency']:g}" for name, row in rows.items()}
        columns.append(Column("", "k", cells))
    if "break_dates" in frame:
        cells = {name: ", ".join(d.breaks) or "none" for name, d in about.dates.items()}
        columns.append(Column("", "Breaks", cells))
    return columns


def _tests(frame: pd.DataFrame, about: About) -> list[Column]:
    digits = 2 if about.statistic == "t" else 1
    columns = []
    for test, heading in about.tests.items():
        cells = {
            name: starred(
                fixed(value, 2 if test == "adaptive" else digits),
                row[about.pvalue(test)],
            )
            for name, row in _by_series(frame).items()
            if not np.isnan(value := row[f"{test}_statistic"])
        }
        columns.append(Column("Unit-root tests", heading, cells))
    return columns


def _half_lives(frame: pd.DataFrame) -> list[Column]:
    """The half-life of a shock, and its interval."""
    write = Digits.of(frame).half_life
    cells = {
        name: [
            write(row[f"response_half_life{end}"]) for end in ("", "_lower", "_upper")
        ]
        for name, row in _by_series(frame).items()
    }
    return [
        Column("Half-life", "est.", {name: own[0] for name, own in cells.items()}),
        Column(
            "Half-life",
            "interval",
            {n: _interval(*own[1:]) for n, own in cells.items()},
        ),
    ]


def _persistence(frame: pd.DataFrame) -> list[Column]:
    write, columns = Digits.of(frame).persistence, []
    for tau, at in frame.groupby("quantile"):
        rows = _by_series(at)
        cells = {name: write(row["persistence"]) for name, row in rows.items()}
        if "lower" in frame:
            bounds = {
                name: _interval(write(row["lower"]), write(row["upper"]))
                for name, row in rows.items()
            }
            width = max(map(len, bounds.values()))
            cells = {
                name: f"{cells[name]} {bounds[name].ljust(width)}" for name in cells
            }
        columns.append(Column("Persistence", f"{tau:g}", cells))
    return columns


def _samples(frame: pd.DataFrame, about: About) -> list[list[Column]]:
    """Ways to show each series' sample, from the fullest to the narrowest."""
    rows, dates = _by_series(frame), about.dates
    count = Column("", "n", {name: str(rows[name]["nobs"]) for name in dates})
    spans = Column("", "Sample", {name: d.span for name, d in dates.items()})
    if len(set(spans.cells.values())) == 1 < len(dates):
        return [[count]]
    ways = [[spans, count]]
    years = {name: "{}-{}".format(*d.years) for name, d in dates.items() if d.years}
    if len(years) == len(dates) and len(set(years.values())) > 1:
        ways.append([Column("", "Sample", years)])
        if len({d.last for d in dates.values()}) == 1:
            ways.append([Column("", "From", {n: y[:4] for n, y in years.items()})])
    return [*ways, [count]]


def _sample_line(about: About, table: Table) -> list[tuple[str, str]]:
    """The samples as one line of the header: the usual one, and then the others."""
    if "Sample" in table.header or not about.dates:
        return []
    if "From" in table.header:
        last = next(iter(about.dates.values())).last
        return [("Sample", f"from the year in the table to {last}")]
    holders: dict[str, list[str]] = {}
    for name, dates in about.dates.items():
        holders.setdefault(f"{dates.first} to {dates.last}", []).append(str(name))
    usual, *others = sorted(holders, key=lambda span: -len(holders[span]))
    parts = [f"{span} for {', '.join(holders[span])}" for span in others]
    return [("Sample", "; ".join([*parts, f"otherwise {usual}"]) if parts else usual)]


def _table_of(frame: pd.DataFrame, columns: Sequence[Column], title: str = "") -> Table:
    """The columns side by side. A series without a test says so under the first test."""
    headings = [column.heading for column in columns]
    rows = []
    for name, row in _by_series(frame).items():
        cells = [column.cells.get(name, "") for column in columns]
        if pd.notna(row["error"]):
            cells[headings.index("Adaptive")] = "no test"
        rows.append([str(name), *cells])
    groups = ["", *(column.group for column in columns)]
    return Table(title, ["Series", *headings], rows, groups=groups)


def _without_shared(
    columns: Sequence[Column],
) -> tuple[list[Column], list[tuple[str, str]]]:
    """The columns that differ by series, and a line of the header for the others."""
    kept, shared = [], []
    for column in columns:
        values = set(column.cells.values())
        if column.heading in _SHARED and len(values) == 1 < len(column.cells):
            shared.append(_SHARED[column.heading].format(*values))
        else:
            kept.append(column)
    return kept, [("All series", "; ".join(shared))] if shared else []


def _terse(column: Column, about: About) -> Column:
    """Without leading zeros and spaces, and with a short name for least squares."""
    heading = "LS" if column.heading == about.least_squares[0] else column.heading
    spare = {"Persistence": r"\b0(?=\.)", "Half-life": " "}.get(column.group, "$")
    cells = {name: re.sub(spare, "", cell) for name, cell in column.cells.items()}
    return Column(column.group, heading.rstrip("."), cells)


def overview(frame: pd.DataFrame, about: About) -> Report:
    """One row a series, as full as it can be and still stay in one piece."""
    rest = [
        *_choices(frame, about),
        *_tests(frame, about),
        *_half_lives(frame),
        *_persistence(frame),
    ]
    ways = [_without_shared([*way, *rest]) for way in _samples(frame, about)]
    ways.append(_without_shared([_terse(column, about) for column in rest]))
    tables = [(_table_of(frame, columns), shared) for columns, shared in ways]
    table, shared = min(tables, key=lambda pair: len(text.blocks(pair[0])))
    if (heading := about.least_squares[0]) not in table.header:
        about = replace(
            about, least_squares=(f"LS ({heading})", about.least_squares[1])
        )
    sample = _sample_line(about, table)
    estimates = f"{about.half_life(frame)} {PERSISTENCE}"
    if "lower" in frame:
        estimates += f" It has {about.coverage} intervals too."
    if "n" in table.header:
        estimates += " The regression has n observations."
    notes = [f"{about.meaning()} {estimates}", *about.remarks, *about.too_few, STARS]
    return Report(TITLE, about.header([*sample, *shared]), [table], notes)


_CONVENTION = (
    "Below it stands log 0.5 over its logarithm, which papers call a half-life: the one "
    "that would hold if the same quantile came up at every date."
)


def _verdicts(frame: pd.DataFrame, about: About, columns: list[Column]) -> Table:
    group = "Adjusted p-values" if about.adjust else "p-values"
    for test, heading in about.tests.items():
        cells = {
            name: starred(pvalue(value), value)
            for name, row in _by_series(frame).items()
            if not np.isnan(value := row[about.pvalue(test)])
        }
        columns.append(Column(group, heading, cells))
    title = "The tests over all quantiles, and the half-life of a shock"
    return _table_of(frame, [*columns, *_half_lives(frame)], title)


def _by_quantile(frame: pd.DataFrame, about: About) -> Table:
    scanned = about.scanned_pvalue
    lines: dict[str, tuple[str, Callable[[float], str]]] = {
        "lower": ("  lower", fixed),
        "upper": ("  upper", fixed),
        "half_life": ("log 0.5 / log", lambda value: fixed(value, 1)),
        "half_life_lower": ("  lower", lambda value: fixed(value, 1)),
        "half_life_upper": ("  upper", lambda value: fixed(value, 1)),
        "statistic": ("statistic", lambda value: fixed(value, 2)),
        "pvalue": ("p-value", pvalue),
        "quantile_adjusted_pvalue": ("quantile-adj. p", pvalue),
        "adjusted_pvalue": ("series-adj. p", pvalue),
        "fully_adjusted_pvalue": ("fully adj. p", pvalue),
    }
    rows = []
    for name, own in frame.groupby("series", sort=False):
        pairs = zip(own["persistence"], own[scanned], strict=True)
        rows.append([str(name), *(starred(fixed(root), p) for root, p in pairs)])
        rows += [
            [f"  {label}", *(f"{write(value)}   " for value in own[column])]
            for column, (label, write) in lines.items()
            if column in own
        ]
    method = "Holm" if about.method == "asymptotic" else "Romano-Wolf"
    note = (
        f"The quantile-adjusted p-value ({method}) allows for scanning the quantiles of "
        "a series"
    )
    if about.adjust:
        note += (
            ", the series-adjusted one for scanning the series at a quantile, and the "
            "fully adjusted one, which gives the stars, for both."
        )
    else:
        note += ", and gives the stars."
    if "lower" in frame:
        note += f" The intervals' coverage is {about.coverage}."
    return Table(
        "Persistence, and the test of a unit root at each quantile",
        ["quantile", *(f"{tau:g}   " for tau in frame["quantile"].unique())],
        rows,
        [f"{PERSISTENCE} {_CONVENTION}", note, *about.coarse],
    )


def detail(frame: pd.DataFrame, about: About) -> Report:
    """Each series' verdicts, and then a block of rows for it, as applied papers print."""
    columns, shared = _without_shared(
        [*_samples(frame, about)[0], *_choices(frame, about)]
    )
    tables = [_verdicts(frame, about, columns)]
    if about.dates:
        tables.append(_by_quantile(frame[frame["error"].isna()], about))
    notes = [
        f"{about.meaning()} {about.half_life(frame)}",
        *about.remarks,
        *about.too_few,
        STARS,
    ]
    facts = about.header([*_sample_line(about, tables[0]), *shared])
    return Report(TITLE, facts, tables, notes)


def _limits(table: pd.DataFrame) -> tuple[float, float]:
    """Room for every estimate and every finite bound; an infinite one runs off the plot."""
    values = table.filter(["persistence", "lower", "upper"]).to_numpy(float)
    seen = [1.0, *values[np.isfinite(values)]]
    margin = 0.06 * np.ptp(seen) or 0.05
    return min(seen) - margin, max(seen) + margin


def _band(
    ax: "Axes", rows: pd.DataFrame, limits: tuple[float, float], label: str
) -> None:
    low, high = rows[["lower", "upper"]].clip(*limits).to_numpy().T
    if len(rows) == 1:
        ax.vlines(rows["quantile"], low, high, color="0.82", linewidth=6, label=label)
    else:
        ax.fill_between(rows["quantile"], low, high, label=label, **BAND)


def small_multiples(
    table: pd.DataFrame, about: About, fig: "Figure | None"
) -> "Figure":
    """The persistence of each series in a tidy table, with rejections filled in."""
    groups = list(table.dropna(subset="persistence").groupby("series", sort=False))
    if not groups:
        raise ValueError("No series could be tested, so there is nothing to plot.")
    titles = [textwrap.fill(str(name), 28) for name, _ in groups]
    figure, axes = panels(fig, titles, sharey=True)
    limits = _limits(table)
    for ax, (_, rows) in zip(axes, groups, strict=True):
        rows = rows.sort_values("quantile")
        rejected = rows[rows[about.scanned_pvalue] <= 0.05]
        ax.plot(
            rows["quantile"],
            rows["persistence"],
            markerfacecolor="white",
            label="Persistence",
            **POINTS,
        )
        ax.plot(
            rejected["quantile"],
            rejected["persistence"],
            linestyle="",
            label="Rejects at 5% (adjusted p-value)",
            **POINTS,
        )
        ax.axhline(1.0, label="Unit root", **REFERENCE)
        if "lower" in rows:
            _band(ax, rows, limits, f"{about.coverage} pointwise interval")
    axes[0].set_ylim(limits)
    figure.supylabel("Persistence", fontsize="medium")
    return legend_below(figure, axes[0])
