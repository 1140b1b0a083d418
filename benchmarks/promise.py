"""What an earlier release read rightly is read alike by the working tree.

``python -m benchmarks.promise`` draws ordinary frames whose right reading is known: a
layout of the dates, in some language and order, beside unused columns of every kind.
Some hold stacked measures or totals, and the right reading of those is a refusal. Each
frame goes through a formula, a model, a wide table or a long one, in each release.
"""

import argparse
import json
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

RELEASES = {"0.2.0": "470f16b", "0.3.0": "971e83c"}
FRAMES = 600
ROUTES = ("formula", "frame", "wide", "long")
WORDS = {
    "date": ["date", "DATE", "observation_date", "Datum", "fecha", "data", "日付"],
    "year": ["year", "Year", "yr", "Jahr", "année", "año", "anno", "rok"],
    "quarter": ["quarter", "Quarter", "qtr", "Quartal", "trimestre", "kwartał"],
    "month": ["month", "Month", "mth", "Monat", "mois", "mes", "mese", "miesiąc"],
    "week": ["week", "Week", "wk", "Woche", "semaine", "semana", "tydzień"],
    "day": ["day", "Day", "dom", "Tag", "jour", "día", "giorno", "dzień"],
    "hour": ["hour", "Hour", "hr", "Stunde", "heure", "hora", "ora"],
    "part": ["period", "fortnight", "wave", "round", "Periode", "ronda"],
    "code": ["yyyymm", "date", "period", "Unnamed: 0", "Zeit"],
    "count": ["t", "time", "period", "day", "obs"],
    "unix": ["timestamp", "time", "unix", "open_time", "ts", "time_ms"],
    "key": ["measure", "indicator", "country", "id", "Merkmal", "pays"],
    "amount": ["Time deposits", "stamp_duty", "ts", "T", "time to maturity", "gdp"],
    "rate": ["HR", "MON", "t", "Day", "rate"],
    "flag": ["period", "half", "post", "semester", "week"],
}


class Case(NamedTuple):
    name: str
    route: str
    data: pd.DataFrame
    right: dict | None
    """Each series that must be found, in order of time; None if the frame must be refused."""


def path(rng, n):
    from scipy.signal import lfilter

    return lfilter([1], [1, -rng.choice([0.5, 0.8, 0.95])], rng.normal(size=n))


def layouts(rng):
    """Ways to label consecutive rows, as functions that give the columns by their word."""
    first, years = int(rng.integers(1960, 2000)), int(rng.integers(6, 14))

    def dates(freq, n=12 * years):
        return pd.date_range(str(first), periods=n, freq=freq)

    def parts(word, count, start=1):
        n = count * (years if count > 6 else 3 * years)
        year, part = np.divmod(np.arange(n), count)
        return {"year": first + year} | ({word: start + part} if word else {})

    def fields(index, *names):
        return {name: getattr(index, name).to_numpy(int) for name in names}

    months, days, hours = dates("MS"), dates("B", 300), dates("h", 240)
    weeks, quarters = dates("W-FRI", 150), dates("QS").to_period()
    uneven = 1.6e9 + np.cumsum(rng.integers(1, 900, 100))
    return {
        "no dates": lambda: {},
        "timestamps": lambda: {"date": dates(["MS", "QE", "B", "W"][first % 4])},
        "text": lambda: {"date": months.strftime(["%Y-%m-%d", "%b %Y"][first % 2])},
        "text quarters": lambda: {"quarter": quarters.astype(str)},
        "coded months": lambda: {"code": months.strftime("%Y%m").astype(int)},
        "coded days": lambda: {"date": days.strftime("%Y%m%d").astype(int)},
        "Unix times": lambda: {"unix": hours.as_unit(["s", "ms"][first % 2]).asi8},
        "uneven Unix times": lambda: {"unix": uneven.astype(np.int64)},
        "a counter": lambda: {"count": np.arange(1, 101)},
        "years": lambda: {"year": np.arange(first - 50, first + 20)},
        "totals alone": lambda: {"code": 100 * np.arange(first - 50, first) + 13},
        "a year alone": lambda: parts(None, rng.choice([2, 4, 12])),
        "year, quarter": lambda: parts("quarter", 4),
        "year, month": lambda: parts("month", 12),
        "year, month from 0": lambda: parts("month", 12, 0),
        "year, week": lambda: parts("week", 52),
        "year, part": lambda: parts("part", rng.choice([2, 3, 6, 13, 24, 26, 36])),
        "year, month, day": lambda: fields(days, "year", "month", "day"),
        "year, month, its week": lambda: (
            fields(weeks, "year", "month") | {"week": (weeks.day - 1) // 7 + 1}
        ),
        "year, month, day, hour": lambda: fields(hours, "year", "month", "day", "hour"),
        "date, hour": lambda: {"date": hours.normalize()} | fields(hours, "hour"),
        "date and its parts": lambda: (
            {"date": months} | fields(months, "year", "month")
        ),
    }


def unused(rng, n):
    """Columns that are no time, by the word for their name. The first two are series."""
    return {
        "amount": np.round(10.0 ** rng.integers(3, 13) * (6 + 0.3 * path(rng, n))),
        "rate": np.round(12 + path(rng, n), rng.choice([0, 1])),
        "flag": (np.arange(n) > n // 3).astype(int),
        "duration": rng.integers(1, 10**5, n),
        "price": np.round(2000 + 30 * path(rng, n)),
        "source": np.full(n, "Statistical office"),
        "updated": np.full(n, "2024-03-01"),
        "status": rng.choice(["final", "provisional"], n),
    }


def case(seed):
    rng = np.random.default_rng(seed)
    route, language = ROUTES[seed % len(ROUTES)], rng.integers(100)
    layout, labels = list(layouts(rng).items())[rng.integers(22)]

    def named(word):
        names = WORDS.get(word, [word])
        return names[(language if rng.random() < 0.8 else 0) % len(names)]

    data = pd.DataFrame({named(word): np.asarray(x) for word, x in labels().items()})
    data, time = data.reindex(range(n := len(data) or 100)), list(data)
    right = {"y": path(rng, n)}
    data["y"] = right["y"]
    others = unused(rng, n)
    for word in rng.choice(list(others), rng.integers(3) * (route != "frame"), False):
        if (name := named(word)) not in data:
            data[name] = others[word]
            is_series = route == "wide" and word in ("amount", "rate")
            right |= {name: others[word]} if is_series else {}

    fault = rng.choice(["", "stacked", "totals"], p=[0.75, 0.15, 0.1])
    if fault == "stacked" and time:
        names = [["gdp", "cpi", "m2"], [1, 2, 3], [111, 134, 158]][rng.integers(3)]
        key, count = named("key"), rng.integers(2, 4)
        data = pd.concat(
            data.assign(y=5 * j + path(rng, n), **{key: name})
            for j, name in enumerate(names[:count])
        )
        data, right = data.sort_index(kind="stable") if seed % 3 else data, None
    elif fault == "totals" and layout in ("coded months", "year, month"):
        totals, part = data[11::12].copy(), time[-1]
        totals[part], totals["y"] = totals[part] + 1, 50 + 12 * totals["y"]
        data, right = pd.concat([data, totals]).sort_index(kind="stable"), None
    else:
        fault = ""
    order = (
        rng.choice(["", "newest first", "shuffled"], p=[0.7, 0.2, 0.1]) if time else ""
    )
    if order:
        data = (
            data[::-1]
            if order == "newest first"
            else data.sample(frac=1, random_state=0)
        )
    if route == "long":
        data = pd.concat([data.assign(area="A"), data.assign(area="B", y=-data["y"])])
        right = right and {"A": right["y"], "B": -right["y"]}
    name = "; ".join(filter(None, [layout, order, fault, str(list(data))]))
    return Case(name, route, data.reset_index(drop=True), right)


def series_found(route, data):
    """Each series that is given to a model, as the model holds it."""
    from qarstats import QuantileAR, unit_root_table

    if route == "formula":
        return {"y": QuantileAR.from_formula("y ~ 1", data, lags=1).endog}
    if route == "frame":
        return {"y": QuantileAR(data, lags=1).endog}
    found = {}

    class Witness(QuantileAR):
        def fit(self, **options):
            found[self.endog_names] = self.endog
            raise NotImplementedError  # the reading is all that is asked

    options = {"by": "area", "value": "y"} if route == "long" else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*series could not be tested")
        unit_root_table(data, model=Witness, lags=1, n_jobs=1, **options)
    return found


def outcome(case):
    """One of "right", "refused", "wrong, with a warning" and "wrong"."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = series_found(case.route, case.data)
        except ValueError:
            found = {}
    if not set(found) & {"y", "A", "B"}:
        return "right" if case.right is None else "refused"
    wanted = (case.right or {}).items()
    if wanted and all(np.array_equal(found.get(name), y) for name, y in wanted):
        return "right"
    told = any("order given" in str(each.message) for each in caught)
    return "wrong, with a warning" if told else "wrong"


def compare():
    # A release reads the frames in a process of its own, which cannot import these.
    from benchmarks.record import recording_of
    from benchmarks.simulation import show

    commits = RELEASES | {"now": None}
    table = pd.DataFrame({k: recording_of(c, __file__) for k, c in commits.items()})
    show(table.apply(pd.Series.value_counts).fillna(0), 0)
    promised = (table[list(RELEASES)] == "right").any(axis=1)
    broken = table[promised & (table["now"] != "right")]
    print(
        f"\nOf {promised.sum()} frames that a release read rightly, {len(broken)} are not:"
    )
    for seed, now in broken["now"].items():
        print(f"{seed} ({case(seed).route}): {case(seed).name}: {now}")
    return (broken["now"] == "wrong, with a warning").all()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    if target := parser.parse_args().write:
        target.write_text(json.dumps([outcome(case(seed)) for seed in range(FRAMES)]))
    else:
        sys.exit(not compare())
