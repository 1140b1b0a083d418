"""A rival's forecasts, lined up with a backtest's: a frame, a backtest, or the past."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import logit

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Data, Floats, Ints
from qarstats.data.frames import as_frame, describe, to_floats
from qarstats.data.tables.rows import like_the_sample, under_time
from qarstats.data.time.timeline import Timeline
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.backtest.scores import Record, Score, Subject
from qarstats.forecasting.predictor import law_of_values

_NAMED = re.compile(r"(q|p|tau|quantile)?[ _=]*(\d*\.?\d+(?:e-\d+)?) ?(%)?", re.I)
_WITHIN_A_NAME = re.compile(r"0?\.\d+ ?%?|\d+\.?\d* ?%")
_ORIGIN = re.compile(r"(?<![a-z])(origin|cut.?off)(?![a-z])", re.I)
_ABSURD_ERRORS, _ABSURD_ODDS = 4.0, 15.0
"""A merely poor forecast's hit rate may be off by so many standard errors, but its odds
not by such a factor: at the quantile 0.05, that takes a rate of 0.44."""


def _level(label: object) -> float:
    """The quantile that a name stands for, as do 0.05, "5%" and "q05"; else NaN."""
    if not (match := _NAMED.fullmatch(str(label).strip())):
        return np.nan
    prefix, digits, percent = match.groups()
    in_percent = percent or (prefix and float(digits) >= 1)
    level = round(float(digits) / (100 if in_percent else 1), 6)
    return level if 0 < level < 1 else np.nan


def _columns(quantiles: Floats, frame: pd.DataFrame) -> dict[int, int]:
    """The place of the rival's column for each of our quantiles that it has, by ours.

    A lone column is a lone quantile's, unless its name holds another.
    """
    levels, wanted = [_level(label) for label in frame.columns], quantiles.round(6)
    if len(levels) == len(wanted) == 1 and np.isnan(levels[0]):
        held = [_level(part) for part in _WITHIN_A_NAME.findall(str(frame.columns[0]))]
        levels = held if held and wanted[0] not in held else [wanted[0]]
    if repeated := [tau for tau in wanted if levels.count(tau) > 1]:
        raise ValueError(f"other has more than one column for q = {repeated[0]:g}.")
    found = {g: levels.index(tau) for g, tau in enumerate(wanted) if tau in levels}
    if not found:
        raise ValueError(
            f"other has none of the backtest's quantiles, "
            f"{_checks.list_quantiles(quantiles)}; its columns are "
            f"{list(frame.columns)}. Name each column by its quantile."
        )
    return found


def _dated(frame: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """The rows in order, under labels like the sample's."""
    ours, theirs = timeline.index, frame.index
    if isinstance(ours, pd.PeriodIndex) and isinstance(theirs, pd.DatetimeIndex):
        frame = frame.set_axis(theirs.tz_localize(None).to_period(ours.freq))
    return like_the_sample(frame, timeline, "other")[0]


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With the index among the columns, unless it only counts the rows."""
    counts = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    return frame.reset_index(drop=counts, allow_duplicates=True)


def _clocks(flat: pd.DataFrame, timeline: Timeline) -> dict[int, Floats]:
    """By place, the columns that hold dates of the sample, as their positions or NaN."""
    clocks = {}
    for place, (name, column) in enumerate(flat.items()):
        with suppress(ValueError, TypeError):  # they are no dates
            codes, labels = pd.factorize(column)
            if _level(name) > 0 or len(labels) < 2:
                continue
            rows = _dated(pd.DataFrame(np.arange(len(labels)), labels), timeline)
            found = timeline.index.get_indexer(rows.index)
            positions = np.full(len(labels) + 1, np.nan)
            positions[rows[0]] = np.where(found >= 0, found, np.nan)
            if np.isfinite(positions[codes]).mean() > 0.5:
                clocks[place] = positions[codes]
    return clocks


def _by_target(frame: pd.DataFrame, timeline: Timeline, steps: int) -> pd.DataFrame:
    """The frame under its dates. If it has two kinds, the targets are ``steps`` later."""
    flat = _flat(frame)
    clocks = _clocks(flat, timeline)
    gaps = {(a, b): clocks[a] - clocks[b] for a, b in permutations(clocks, 2)}
    leads = {pair: set(gap[np.isfinite(gap)]) for pair, gap in gaps.items()}
    if all(lead == {0} for lead in leads.values()):
        quantiles = [name for name in frame if _level(name) > 0]
        frame = under_time(frame, timeline, quantiles)
        if _ORIGIN.search(name := str(frame.index.name)):
            raise ValueError(
                f"other is labelled by {name!r}, but must be labelled by its targets. Move "
                f'those dates steps={steps} later, and name them "target".'
            )
        return frame
    targets = {a for (a, _), lead in leads.items() if lead == {steps}}
    if len(targets) != 1:
        raise ValueError(
            f"other has dates in {list(flat.columns[list(clocks)])}, which are not always "
            f"steps={steps} apart. Keep the forecasts of that horizon, with only their "
            "targets' dates, as the index."
        )
    others = [place for place in range(flat.shape[1]) if place not in clocks]
    return flat.iloc[:, others].set_axis(flat.iloc[:, targets.pop()])


def _rows(dates: pd.Index, labels: pd.Index, is_backtest: bool) -> Ints:
    """Where the rival has each of our dates, or -1."""
    if labels.empty or labels.has_duplicates:
        raise ValueError(
            "other must have one row for each of its dates, and at least one."
        )
    rows = labels.get_indexer(dates)
    common = int((rows >= 0).sum())
    if common and (is_backtest or common in (len(dates), len(labels))):
        return rows
    ours, theirs = (" to ".join(map(describe, x[[0, -1]])) for x in (dates, labels))
    raise ValueError(
        f"The backtest's targets run from {ours}, and other's rows from {theirs}; they "
        f"share {common} dates. Label each forecast by its target's last date, not by its "
        "origin, and cut other down to the dates that the backtest has."
    )


def _of_each_series(frame: pd.DataFrame, subject: Subject) -> dict[int, pd.DataFrame]:
    """The frame's rows, by the number of their series."""
    if subject.series is None:
        return {0: frame}
    flat = _flat(frame)
    for name, column in flat.items():
        numbers = subject.series.get_indexer(column)
        if (numbers >= 0).mean() > 0.5:
            rest, levels = flat.drop(columns=name), flat.shape[1] - frame.shape[1]
            if labels := [each for each in flat.columns[:levels] if each != name]:
                rest = rest.set_index(labels)
            return {
                int(j): rest[numbers == j] for j in np.unique(numbers[numbers >= 0])
            }
    raise ValueError(
        f"other names none of the series, such as {subject.series[0]!r}. Give it the "
        "rows (series, date), as the backtest's forecasts have."
    )


def _lined_up(
    record: Record, subject: Subject, frame: pd.DataFrame, is_backtest: bool
) -> pd.DataFrame:
    """The rival's row for each of ours that it has, labelled by the number of ours."""
    parts, timeline = [], subject.timeline
    for number, part in _of_each_series(frame, subject).items():
        if (own := np.flatnonzero(record.series == number)).size:
            if not is_backtest:
                part = _by_target(part, timeline, record.horizon)
            part = _dated(part, timeline)
            rows = _rows(timeline.index[record.dates[own]], part.index, is_backtest)
            parts.append(part.iloc[rows[rows >= 0]].set_axis(own[rows >= 0]))
    return pd.concat(parts)


def _at(record: Record, places: list[int]) -> Record:
    """The record of some of the quantiles."""
    quantiles = record.quantiles[places]
    return replace(record, forecasts=record.forecasts[places], quantiles=quantiles)


def of_frame(
    record: Record, subject: Subject, other: Data
) -> tuple[Record, Record, str]:
    """Our record and the rival's, on the rows and quantiles that both have; and its name."""
    if not hasattr(other, "columns") and not isinstance(other, pd.Series):
        raise TypeError(
            "other must be a Backtest, or a DataFrame with the targets' dates and a column "
            f"for each quantile; got {type(other).__name__}."
        )
    frame = _lined_up(record, subject, as_frame(other, "other"), False)
    columns = _columns(record.quantiles, frame)
    values = np.array([to_floats(frame.iloc[:, j], "other") for j in columns.values()])
    kept = ~np.isnan(values).any(axis=0)
    if np.isinf(values[:, kept]).any():
        raise ValueError(
            "other holds an infinite forecast. Make it NaN to leave it out."
        )
    ours = _at(record.take(frame.index.to_numpy()[kept]), list(columns))
    names = ", ".join(str(frame.columns[j]) for j in columns.values())
    name = f"the column{'s' if len(columns) > 1 else ''} {names} of a frame"
    return ours, replace(ours, forecasts=values[:, kept], laws=()), name


def of_backtest(
    record: Record, subject: Subject, other: Record, labels: pd.Index
) -> tuple[Record, Record]:
    """Both records on the rows that they share, whose outcomes must be the same."""
    if labels.nlevels != subject.labels(record).nlevels:
        raise ValueError("A panel's backtest can only be compared with a panel's.")
    numbers = pd.DataFrame({"row": np.arange(len(labels))}, labels)
    found = _lined_up(record, subject, numbers, True)["row"]
    horizon = max(record.horizon, other.horizon)
    ours = replace(record.take(found.index.to_numpy()), horizon=horizon)
    theirs = other.take(found.to_numpy(int))
    differs = np.abs(ours.actual - theirs.actual) > 1e-9 * np.abs(ours.actual).mean()
    if differs.any():
        row = int(differs.argmax())
        raise ValueError(
            "The two backtests forecast different things: at "
            f"{subject.timeline.label(ours.dates[row])} their outcomes are "
            f"{ours.actual[row]:g} and {theirs.actual[row]:g}. Give them the same "
            "series, steps and average."
        )
    return ours, theirs


def at_shared_quantiles(ours: Record, theirs: Record) -> tuple[Record, Record]:
    places = _columns(ours.quantiles, pd.DataFrame(columns=theirs.quantiles))
    return _at(ours, list(places)), _at(theirs, list(places.values()))


def of_the_past(
    record: Record, subject: Subject, schedule: Schedule, score: Score
) -> tuple[Record, Record]:
    """Our record, and that of the earlier targets within each origin's data."""
    targets, steps = subject.targets(schedule), record.horizon
    reach = steps - 1 if schedule.target.average else 0
    forecasts, laws = np.empty(record.forecasts.shape), []
    origins = record.dates - steps
    for row, (series, origin) in enumerate(zip(record.series, origins, strict=True)):
        known = slice(max(schedule.start_at(origin), 0) + reach, origin + 1)
        past = targets[series, known][np.isfinite(targets[series, known])]
        forecasts[:, row] = np.quantile(past, record.quantiles)
        if score != "pinball":  # with our ties, so that the log scores are of one kind
            law = record.laws[row]
            assert law.ties is not None
            laws.append(law_of_values(past, law.ties, law.last))
    return record, replace(record, forecasts=forecasts, laws=laws)


def check_comparable(
    ours: Record, theirs: Record, subject: Subject, score: Score
) -> None:
    """Refuse a score that the rival lacks, and log scores that mean different things."""
    if score != "pinball" and not theirs.laws:
        raise ValueError(
            f"score={score!r} needs the rival's whole distributions, and it has only "
            'quantiles. Pass a backtest with distribution=True, or score="pinball".'
        )
    if score != "log":
        return
    faults = {
        "one forecast gave the outcome no chance at all": np.isinf(
            ours.scores.log + theirs.scores.log
        ),
        "one forecast gave the outcome a probability, and the other a density": (
            ours.scores.is_tie != theirs.scores.is_tie
        ),
    }
    for fault, rows in faults.items():
        if rows.any():
            date = subject.timeline.label(ours.dates[rows.argmax()])
            raise ValueError(
                f'The log scores cannot be compared: at {date}, {fault}. Pass score="crps".'
            )


def shortfall(part: Record, whole: Record) -> list[str]:
    """A note if the rival lacks some dates or quantiles."""
    if part.forecasts.shape == whole.forecasts.shape:
        return []
    return [
        f"The rival has {len(part.dates)} of the {len(whole.dates)} dates and "
        f"{len(part.quantiles)} of the {len(whole.quantiles)} quantiles. The test takes those."
    ]


def absurdity(rival: Record) -> Note | None:
    """A note if the hit rate is clearly wrong, and either far off or the sign's fault."""
    tau, rates = rival.quantiles, rival.hits_with_ties.mean(axis=1)
    error = np.sqrt(rival.hit_variance(tau) / len(rival.dates))
    is_far = np.abs(logit(rates) - logit(tau)) > np.log(_ABSURD_ODDS)
    negated = replace(rival, forecasts=-rival.forecasts)
    is_flipped = negated.losses.sum() < rival.losses.sum()
    excess = np.abs(rates - tau) / error * (is_far | is_flipped)
    if excess[g := excess.argmax()] < _ABSURD_ERRORS:
        return None
    fact = (
        f"{rates[g]:.0%} of the outcomes lie below the rival's forecast at "
        f"q = {tau[g]:g}, where {100 * tau[g]:g}% should."
    )
    advice = (
        "Check its sign: a value at risk that is written as a positive loss must be "
        "negated. Check its units and its quantile too."
    )
    return Note(fact, advice)
