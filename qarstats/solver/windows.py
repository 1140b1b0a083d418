"""One regression on many windows of its rows, each from the last one's solution.

Neighbouring windows have nearly the same fit, so most of the rows that they share lie
on the same side of all their fits. In a run of long windows those rows enter as one sum
(Portnoy and Koenker 1997), and a window costs about as much as a short one. The sum
holds for any fit within a known distance of the middle window's. A window whose fit
lies further is solved with all its rows, so every solution is exact.
"""

from typing import NamedTuple

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.solver.direct import Outside, SolverError, factor, solve_directly

RUN = 256
"""So many consecutive windows are solved together."""
_SAVING = 3
"""Summing rows pays once it leaves a window less than one in so many."""


class WindowFits(NamedTuple):
    """Regression quantiles by window."""

    coefficients: Floats
    """Shape (windows, quantiles, columns). Zero for a column that is not identified, and
    NaN for a window whose data are not finite."""
    identified: Bools
    """Shape (windows, columns): whether a column is independent of those before it."""


def solve_windows(
    x: Floats, y: Floats, quantiles: Floats, starts: Ints, stops: Ints
) -> WindowFits:
    """Minimise Σ ρ_τ(y - x'β) exactly, on the rows ``start:stop`` of each window.

    Any windows will do. It is fast if each overlaps the last, as when they slide or expand.
    Where the optimum is not unique, a window of up to a thousand rows has the one that
    `solve` picks.

    Parameters
    ----------
    x : ndarray, shape (columns, observations)
    y : ndarray, shape (observations,)
    quantiles : ndarray
        In any order, each strictly between 0 and 1.
    starts, stops : ndarray of int, shape (windows,)
    """
    if not ((starts >= 0) & (starts <= stops) & (stops <= len(y))).all():
        raise ValueError(f"Each window must lie within the {len(y)} rows.")
    coefficients = np.empty((len(starts), len(quantiles), len(x)))
    identified = np.empty((len(starts), len(x)), bool)
    for first in range(0, len(starts), RUN):
        run = slice(first, first + RUN)
        low, high = starts[run].min(), stops[run].max()
        coefficients[run], identified[run] = _solve_run(
            x[:, low:high], y[low:high], quantiles, starts[run] - low, stops[run] - low
        )
    return WindowFits(coefficients, identified)


def _with_all_rows(
    x: Floats, y: Floats, quantiles: Floats, starts: Ints, stops: Ints
) -> WindowFits:
    solution = solve_directly(x[None], y[None], quantiles, windows=(starts, stops))
    return WindowFits(solution.coefficients, np.einsum("wii->wi", solution.factors) > 0)


def _solve_run(
    x: Floats, y: Floats, quantiles: Floats, starts: Ints, stops: Ints
) -> WindowFits:
    """Windows that together cover all the rows."""
    shared = stops.min() - starts.max()
    # As rows come and go, the fit wanders past about sqrt(rows) others for each column.
    near = int(4 * len(x) * np.sqrt(len(y) - shared + RUN))
    is_long = shared > max(_SAVING * (near + len(y) - shared), 1000)
    if not (is_long and np.isfinite(x).all() and np.isfinite(y).all()):
        return _with_all_rows(x, y, quantiles, starts, stops)

    (q,), (r,) = factor(x[None])
    kept = np.diag(r) > 0
    q, r, middle = q[kept], r[kept][:, kept], [len(starts) // 2]
    (pilots,), _ = _with_all_rows(q, y, quantiles, starts[middle], stops[middle])
    fits = [
        _near_pilot(q, y, tau, starts, stops, pilot, near)
        for tau, pilot in zip(quantiles, pilots, strict=True)
    ]
    coefficients = np.zeros((len(starts), len(quantiles), len(x)))
    coefficients[..., kept] = np.stack(fits, axis=1) @ np.linalg.inv(r).T
    identified = np.tile(kept, (len(starts), 1))
    left = np.isnan(coefficients).any(axis=(1, 2))
    coefficients[left], identified[left] = _with_all_rows(
        x, y, quantiles, starts[left], stops[left]
    )
    return WindowFits(coefficients, identified)


def _near_pilot(
    q: Floats,
    y: Floats,
    tau: float,
    starts: Ints,
    stops: Ints,
    pilot: Floats,
    near: int,
) -> Floats:
    """Each window's fit on the orthonormal columns; NaN unless it is close to the pilot.

    A row's fitted value moves by at most ‖q‖ ‖β - pilot‖. So it keeps its side for all
    fits that are nearer to the pilot than its distance, |residual| / ‖q‖.
    """
    resid = y - pilot @ q
    distance = np.abs(resid) / np.maximum(np.linalg.norm(q, axis=0), 1e-100)
    distance[: starts.max()] = distance[stops.min() :] = 0.0  # not in every window
    tied = int(np.count_nonzero(distance <= 1e-9 * np.linalg.norm(pilot)))
    listed = min(tied + near, len(y) - 1)
    radius = np.partition(distance, listed)[listed]
    far = distance > radius
    rows, above = np.flatnonzero(~far), far & (resid > 0)
    sums = np.array([far, above], float) @ q.T
    outside = Outside(sums, int(far.sum()), int(far.sum() - above.sum()))
    windows = np.searchsorted(rows, starts), np.searchsorted(rows, stops)
    try:
        fits = solve_directly(
            q[None, :, rows],
            y[None, rows],
            np.array([tau]),
            outside=outside,
            windows=windows,
        ).coefficients[:, 0]
    except SolverError:  # the far rows cannot all keep their sides
        return np.full((len(starts), len(q)), np.nan)
    return np.where(
        np.linalg.norm(fits - pilot, axis=1)[:, None] < radius, fits, np.nan
    )
