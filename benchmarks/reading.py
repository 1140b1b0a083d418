"""How the time and memory of reading data grow with the rows. Use an idle machine."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.simulation import Study, show
from benchmarks.speed.calls import walk
from benchmarks.timing import peak_megabytes, seconds
from qarstats.data.formula.formula import Formula
from qarstats.data.sample import read_sample
from qarstats.data.tables import panel

study = Study(__doc__)
LIMIT = 12
"""The most that ten times the rows may cost."""

Work = Callable[[], object]


def hours(n: int) -> pd.DatetimeIndex:
    return pd.date_range("1990", periods=n, freq="h")


def trading_days(n: int) -> pd.DatetimeIndex:
    """Weekdays, of which every 40th is a holiday."""
    days = pd.date_range("1700", periods=2 * n, unit="s")
    days = days[days.day_of_week < 5]
    return days.delete(slice(39, None, 40))[:n]


def market_minutes(n: int) -> pd.DatetimeIndex:
    minutes = pd.date_range("2020", periods=8 * n, freq="min")
    return minutes[(minutes.day_of_week < 5) & minutes.hour.isin(range(9, 16))][:n]


LABELS: dict[str, Callable[[int], pd.Index]] = {
    "row numbers": pd.RangeIndex,
    "timestamps": hours,
    "trading days": trading_days,
    "a market's minutes": market_minutes,
    "codes, 19900401": lambda n: trading_days(n).strftime("%Y%m%d").astype(int),
    "text, 1990-04-01 09:00": lambda n: hours(n).strftime("%Y-%m-%d %H:%M"),
    "text, with an offset": lambda n: hours(n).strftime("%Y-%m-%dT%H:%M+01:00"),
    "text, 01/04/1990": lambda n: trading_days(n).strftime("%d/%m/%Y"),
    "text, Apr 01, 1990": lambda n: trading_days(n).strftime("%b %d, %Y"),
}


def series(n: int, labels: str) -> Work:
    """A series in no order, so that reading has to sort it."""
    y = pd.Series(walk(n), LABELS[labels](n))
    y = y if labels == "row numbers" else y.sample(frac=1, random_state=0)
    return lambda: read_sample(y.copy(), None, "none", 0)


def formula(n: int) -> Work:
    dates = trading_days(n).strftime("%m/%d/%Y")
    data = pd.DataFrame({"date": dates, "y": walk(n), "x": walk(n, 1)})

    def read() -> object:
        learned = Formula.learn("y ~ diff(x)", data, {}, "none", covariates=True)
        return read_sample(learned.endog, learned.exog, "none", 0)

    return read


def long_panel(n: int) -> Work:
    """More series of 500 months each, with the dates as text."""
    months = pd.period_range("1970", periods=500, freq="M").strftime("%YM%m")
    rows = pd.MultiIndex.from_product([range(n // 500), months], names=["unit", "date"])
    data = rows.to_frame(index=False).assign(y=walk(len(rows)))

    def read() -> object:
        parts = panel.split(data, "unit", "y", None, None)
        return [read_sample(y, None, "none", 0) for _, y, _ in parts]

    return read


@study.part
def growth() -> None:
    """Reading ten times the rows, without the fit"""
    n, rounds = (500, 1) if study.options.quick else (10_000, 3)
    cases: dict[str, Callable[[int], Work]] = {
        **{name: partial(series, labels=name) for name in LABELS},
        "a formula, text dates": formula,
        "a long panel, text dates": long_panel,
    }
    rows = {}
    for name, case in cases.items():
        small, large = case(n), case(10 * n)
        few, many = seconds(small, large, rounds=rounds)
        little, much = peak_megabytes(small), peak_megabytes(large)
        rows[name] = {
            f"{10 * n:,} rows (ms)": 1e3 * many,
            "peak (MB)": much,
            "time ratio": many / few,
            "memory ratio": much / little,
        }
    table = pd.DataFrame(rows).T
    show(table, 1)
    over = table.index[table.filter(like="ratio").max(axis=1) > LIMIT]
    print(f"Above {LIMIT} times the cost of {n:,} rows: {', '.join(over) or 'none'}.")
    assert table["memory ratio"].max() < 2 * LIMIT, "Memory grows faster than the rows."


if __name__ == "__main__":
    with threadpool_limits(1):
        study.main()
