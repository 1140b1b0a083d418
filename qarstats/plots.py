"""Figures in black and grey. Each function draws on given axes or new ones."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qarstats import _checks
from qarstats._typing import Floats

if TYPE_CHECKING:
    from qarstats.results.complete import QARResults
    from qarstats.results.fourier import FourierQARResults
    from qarstats.results.outcome import HypothesisTest

_LINE = {"color": "black", "linewidth": 1.3}
_POINTS = {**_LINE, "marker": "o", "markersize": 3.5}
_REFERENCE = {"color": "0.3", "linewidth": 0.9, "linestyle": "--"}
_LEVEL_STYLES = {"1%": ":", "5%": "--", "10%": "-."}


def _figure(fig: Any, size: tuple[float, float] = (6.4, 4.0)) -> Any:
    if fig is not None:
        return fig
    try:
        import matplotlib.pyplot as plt
    except ImportError:
        raise ImportError(
            'Plots need matplotlib. Install the extra: pip install "qarstats[plot]"'
        ) from None
    return plt.figure(figsize=size, layout="constrained")


def _plain(name: Any) -> str:
    """A name that matplotlib will not read as mathematics."""
    return str(name).replace("$", r"\$")


def _axes(ax: Any, xlabel: str, ylabel: str) -> Any:
    ax = _figure(None).add_subplot() if ax is None else ax
    ax.set(xlabel=_plain(xlabel), ylabel=_plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _finish(ax: Any, title: str) -> Any:
    ax.set_title(_plain(title), fontsize="medium")
    ax.legend(frameon=False, fontsize="small")
    return ax.figure


def _panels(fig: Any, titles: list[str], sharey: bool = False) -> tuple[Any, list[Any]]:
    columns = min(len(titles), 2 if len(titles) == 4 else 3 if len(titles) <= 12 else 5)
    rows = -(-len(titles) // columns)
    fig = _figure(fig, (max(2.7 * columns, 5.5), 2.1 * rows + 0.7))
    axes: list[Any] = []
    for j, title in enumerate(titles):
        ax = fig.add_subplot(
            rows, columns, j + 1, sharey=axes[0] if sharey and axes else None
        )
        ax.set_title(_plain(title), fontsize="medium")
        axes.append(_axes(ax, "Quantile" if j + columns >= len(titles) else "", ""))
    return fig, axes


def _legend_below(fig: Any, ax: Any) -> Any:
    managed = type(
        getattr(fig, "get_layout_engine", lambda: None)()
    ).__name__.startswith("Constrained")
    place = "outside lower center" if managed else "lower center"
    fig.legend(
        *ax.get_legend_handles_labels(),
        loc=place,
        ncols=3,
        frameon=False,
        fontsize="small",
    )
    return fig


def _curve(ax: Any, q: Floats, values: Floats, limits: Any, band: str) -> None:
    """Estimates against the quantile, with a band; an infinite side runs off the plot."""
    order = np.argsort(q)
    ax.plot(
        q[order], values[order], label="Estimate", **(_POINTS if len(q) < 30 else _LINE)
    )
    if limits is None:
        return
    seen = np.r_[values, limits[np.isfinite(limits)]]
    low, high = np.clip(
        limits[:, order], seen.min() - np.ptp(seen) / 4, seen.max() + np.ptp(seen) / 4
    )
    if len(q) == 1:
        ax.vlines(q, low, high, color="0.6", linewidth=4, label=band, zorder=1)
    else:
        ax.fill_between(q[order], low, high, color="0.82", linewidth=0, label=band)


def _time(index: pd.Index) -> Any:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.dtype.kind in "ifM" else np.arange(len(index))


def persistence(
    results: "QARResults",
    ax: Any,
    band: Any,
    alpha: float,
    options: dict[str, Any],
) -> Any:
    results._require_root("plot_persistence")
    _checks.option("band", band, Literal["bootstrap", "asymptotic", "normal", None])
    alpha = _checks.number("alpha", alpha, 0, 1)
    ax = _axes(ax, "Quantile", "Persistence")
    q, values, limits, kind = results._quantiles, results._persistence, None, ""
    if band == "normal":
        back = np.linalg.inv(results._estimates.model._parameters[1])[-1]
        error = np.sqrt(q * (1 - q)) * np.linalg.norm(
            back @ results._estimates.roots, axis=1
        )
        limits = values + np.outer([-1, 1], ndtri(1 - alpha / 2) * error)
        kind = "normal band\n(assumes stationarity)"
    elif band is not None:
        limits = (
            results.el_confint(alpha, band, **options)[["lower", "upper"]].to_numpy().T
        )
        kind = f"band\n(empirical likelihood, {band})"
    _curve(ax, q, values, limits, f"{100 * (1 - alpha):g}% pointwise {kind}")
    ax.axhline(1.0, label="Unit root", **_REFERENCE)
    return _finish(ax, f"Persistence of {results.model.endog_names}")


def coefficients(results: "QARResults", fig: Any, params: Any, alpha: float) -> Any:
    names = (
        results._names
        if params is None
        else [params]
        if isinstance(params, str)
        else list(params)
    )
    if not names or not set(names) <= set(results._names):
        raise ValueError(f"params must be among {results._names}; got {params!r}.")
    table = results.to_frame(alpha)
    fig, axes = _panels(fig, names)
    band = f"{100 * (1 - alpha):g}% pointwise normal band (assumes stationarity)"
    for name, ax in zip(names, axes, strict=True):
        rows = table[table["parameter"] == name]
        limits = rows[["lower", "upper"]].to_numpy().T
        _curve(ax, results._quantiles, rows["estimate"].to_numpy(), limits, band)
        if rows["lower"].min() < 0 < rows["upper"].max():
            ax.axhline(0.0, **_REFERENCE)
    return _legend_below(fig, axes[0])


def forecast(
    results: "QARResults", quantiles: Any, ax: Any, history: int | None
) -> Any:
    sample, steps = results.model._sample, len(quantiles)
    shown = min(
        max(4 * steps, 40)
        if history is None
        else _checks.integer("history", history, 1),
        len(sample.y),
    )
    dated = sample.timeline.step is not None
    time = (
        _time(sample.timeline.labels(len(sample.y) - shown, len(sample.y) + steps))
        if dated
        else np.arange(1 - shown, steps + 1)
    )
    ax = _axes(ax, "" if dated else "Step", sample.name)
    ax.plot(time[:shown], sample.y[-shown:], label="Observed", **_LINE)
    order = np.argsort(results._quantiles)
    q = results._quantiles[order]
    fan = np.vstack(
        [
            np.full(len(q), sample.y[-1]),
            np.reshape(quantiles.to_numpy(), (steps, -1))[:, order],
        ]
    ).T
    pairs = len(q) // 2
    for j in range(pairs):
        label = (
            f"Quantiles {q[j]:g} to {q[-1 - j]:g}" if j % -(-pairs // 4) == 0 else None
        )
        shade = str(0.88 - 0.4 * j / pairs)
        ax.fill_between(
            time[shown - 1 :],
            fan[j],
            fan[-1 - j],
            color=shade,
            linewidth=0,
            label=label,
        )
    if len(q) % 2:
        ax.plot(
            time[shown - 1 :],
            fan[pairs],
            linestyle="--",
            label=f"Quantile {q[pairs]:g}",
            **_LINE,
        )
    return _finish(ax, f"Forecast quantiles of {sample.name}")


def conditional_quantiles(results: "QARResults", ax: Any) -> Any:
    design, name = results._design, results.model.endog_names
    y, x = design.paths[0], design.observed.x[0]
    ax = _axes(ax, f"{name} at t - 1", f"{name} at t")
    ax.scatter(
        y[design.rows - 1],
        y[design.rows],
        s=7,
        color="0.65",
        linewidth=0,
        label="Observations",
        rasterized=len(y) > 5000,
    )
    levels = np.linspace(y[design.rows - 1].min(), y[design.rows - 1].max(), 80)
    columns = np.tile(x.mean(axis=1), (len(levels), 1))
    first = len(design.held) + len(design.shifts)
    names = list(results.model._columns[1])
    for j in (names.index(term) for term in results._nonlinear_terms):
        order = np.argsort(y[design.rows - 1])
        columns[:, first + j] = np.interp(
            levels, y[design.rows - 1][order], x[first + j][order]
        )
    if design.has_root:
        columns[:, -1] = levels
    curves = levels + results._estimates.coefficients @ columns.T
    q = results._quantiles
    for g in np.argsort(-q):
        named = q[g] in (q.min(), q.max(), 0.5)
        style = "-" if q[g] == 0.5 or not named else "--" if q[g] < 0.5 else "-."
        ax.plot(
            levels,
            curves[g],
            style,
            color="black" if named else "0.35",
            linewidth=1.3 if named else 0.5,
            label=f"Quantile {q[g]:g}" if named else None,
        )
    return _finish(ax, f"Conditional quantiles of {name}")


def trend(results: "FourierQARResults", ax: Any) -> Any:
    sample = results.model._sample
    ax, time = _axes(ax, "", sample.name), _time(sample.timeline.index)
    ax.plot(time, sample.y, color="0.55", linewidth=1.0, label="Observed")
    ax.plot(
        time,
        results.fitted_trend.to_numpy(),
        label=f"Least-squares trend, frequency {results.frequency:g}",
        **_LINE,
    )
    return _finish(ax, f"Fourier trend of {sample.name}")


def outcome(test: "HypothesisTest", ax: Any) -> Any:
    frame = test.to_frame().sort_index()
    critical = {
        level: frame.filter(regex=f"(^| ){level}$").to_numpy()
        for level in _LEVEL_STYLES
    }
    if test.process is not None and test._envelope:
        ax = _axes(ax, "Quantile", str(test.process.name))
        q, values = test.process.index.to_numpy(), test.process.to_numpy()
        critical = {
            level: np.tile(value * test._envelope, (len(q), 1))
            for level, value in critical.items()
        }
    elif len(frame) > 1:
        ax = _axes(ax, "Quantile", "Statistic")
        q, values = frame.index.to_numpy(), frame["statistic"].to_numpy()
    else:
        ax = _axes(ax, "", "Statistic")
        ax.set_xticks([0.0], [str(frame.index[0])])
        ax.set_xlim(-1.0, 2.2)
        q, values = (
            np.array([-0.6, 0.0, 0.6]),
            np.array([np.nan, frame["statistic"].iloc[0], np.nan]),
        )
        critical = {level: np.tile(value, (3, 1)) for level, value in critical.items()}
    ax.plot(q, values, label="Statistic", **(_POINTS if len(q) < 30 else _LINE))
    for level, style in _LEVEL_STYLES.items():
        ax.plot(q, critical[level], style, color="0.4", linewidth=1.0)[0].set_label(
            f"{level} critical value"
        )
    return _finish(ax, f"{test.name}\n({test.method})")


def small_multiples(table: pd.DataFrame, fig: Any, adjusted: bool) -> Any:
    """The persistence of each series in a tidy table, with rejections filled in."""
    groups = list(table.dropna(subset="persistence").groupby("series", sort=False))
    if not groups:
        raise ValueError("No series could be tested, so there is nothing to plot.")
    fig, axes = _panels(fig, [str(name) for name, _ in groups], sharey=True)
    for ax, (_, rows) in zip(axes, groups, strict=True):
        rows = rows.sort_values("quantile")
        rejected = rows[rows["adjusted_pvalue" if adjusted else "pvalue"] <= 0.05]
        ax.plot(
            rows["quantile"],
            rows["persistence"],
            markerfacecolor="white",
            label="Persistence",
            **_POINTS,
        )
        label = "Unit root rejected at 5%" + " (adjusted)" * adjusted
        ax.plot(
            rejected["quantile"],
            rejected["persistence"],
            linestyle="",
            label=label,
            **_POINTS,
        )
        ax.axhline(1.0, label="Unit root", **_REFERENCE)
    fig.supylabel("Persistence", fontsize="medium")
    return _legend_below(fig, axes[0])
