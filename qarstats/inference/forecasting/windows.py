"""Direct forecasts from many origins, when each fit takes a stretch of one design's rows."""

from dataclasses import dataclass

import numpy as np

from qarstats._typing import Bools, Criterion, Floats, Ints
from qarstats.regression.design import Design
from qarstats.regression.selection import criterion
from qarstats.solver import solve_windows

CRITERIA = ("aic", "bic", "hqic")
"""Those that need only each order's sum of squares."""


@dataclass(frozen=True, eq=False)
class Windows:
    """For each origin, the dates that its fit may use."""

    origins: Ints
    fitted_at: Ints
    """The origin at which the fit was made, and so the last date that it knows."""
    starts: Ints
    """The first value of the response that it has."""
    reach: int
    """How many dates after that the terms' columns begin."""

    def take(self, members: Ints) -> "Windows":
        origins, fitted_at = self.origins[members], self.fitted_at[members]
        return Windows(origins, fitted_at, self.starts[members], self.reach)

    def rows(self, design: Design) -> tuple[Ints, Ints, Ints]:
        """The rows that any window has, and where each one's start and stop among them."""
        first = np.maximum(self.starts + max(self.reach, design.lags), design.rows[0])
        stop = self.fitted_at + 2 - design.equation.horizon
        return np.arange(first[0], stop[-1]), first - first[0], stop - first[0]


def _columns(design: Design, rows: Ints) -> tuple[Floats, Floats]:
    """The regressors and the response at some of the design's rows."""
    regression, places = design.observed, rows - design.rows[0]
    return regression.x[0][:, places], regression.response[0][places]


def chosen_orders(widest: Design, windows: Windows, name: Criterion) -> Ints:
    """The order up to the ``widest`` design's that each window chooses.

    A window's cross products are the last one's, with a row more and perhaps one less.
    With Δy last, the last row of their Cholesky factor holds what each lag explains.
    """
    rows, starts, stops = windows.rows(widest)
    x, change = _columns(widest, rows)
    always = len(x) - widest.lags
    z = np.vstack([x[:always], x[-1], x[always:-1], change]).T
    z[:, 1:] -= z[: stops[0], 1:].mean(axis=0)  # the first column is the constant
    products, table = np.zeros((z.shape[1], z.shape[1])), []
    for start, stop, last_start, last_stop in zip(
        starts, stops, np.r_[0, starts], np.r_[0, stops], strict=False
    ):
        gained, lost = z[last_stop:stop], z[last_start:start]
        products = products + gained.T @ gained - lost.T @ lost
        table.append(products)
    lengths = np.sqrt(np.maximum(np.einsum("wii->wi", table), 1e-300))
    scaled = np.array(table) / lengths[:, :, None] / lengths[:, None]
    effects = np.linalg.cholesky(scaled + 1e-10 * np.eye(z.shape[1]))[:, -1]
    losses = np.cumsum(effects[:, ::-1] ** 2, axis=1)[:, widest.lags - 1 :: -1]
    orders = np.arange(1, widest.lags + 1)
    values = [
        criterion(each, orders, nobs, name)
        for each, nobs in zip(losses, stops - starts, strict=True)
    ]
    return orders[np.argmin(values, axis=1)]


def forecasts(
    design: Design, windows: Windows, quantiles: Floats
) -> tuple[Floats, Bools]:
    """The fitted quantiles by origin, and which columns every window identifies."""
    _, refits, fit_of = np.unique(
        windows.fitted_at, return_index=True, return_inverse=True
    )
    rows, starts, stops = windows.take(refits).rows(design)
    fits = solve_windows(*_columns(design, rows), quantiles, starts, stops)
    x = design.regressors(windows.origins + 1).T
    changes = (fits.coefficients[fit_of] * x[:, None]).sum(axis=2)
    return design.y[windows.origins, None] + changes, np.logical_and.reduce(
        fits.identified
    )
