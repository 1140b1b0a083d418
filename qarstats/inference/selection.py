"""Information criteria for the lag order, and the choice of a Fourier frequency."""

from math import log

import numpy as np

from qarstats._typing import Criterion, Floats, Ints
from qarstats.inference.regression import Regression
from qarstats.solver import factor, solve

_MEDIAN = np.array([0.5])


def criterion(losses: Floats, sizes: Ints | int, nobs: int, name: Criterion) -> Floats:
    """The criterion of fits with ``sizes`` parameters, up to a common constant.

    ``"robust-bic"`` is Schwarz's under Laplace errors (Machado 1993), so its loss
    is a sum of absolute residuals. The others' is a sum of squares.
    """
    price = {"aic": 2.0, "hqic": 2.0 * log(log(nobs))}.get(name, log(nobs))
    power = 2.0 if name == "robust-bic" else 1.0
    return power * nobs * np.log(np.fmax(losses, 1e-300)) + price * sizes


def losses(
    widest: Regression,
    n_held: int,
    waves: Floats,
    orders: range,
    has_root: bool,
    name: Criterion,
) -> Floats:
    """The loss of each wave with each order, shape (problems, waves, orders).

    ``widest`` has the largest order and no wave. Its first ``n_held`` columns are
    the same in every problem.
    """
    k = widest.x.shape[1]
    first_difference = k - has_root - (widest.lags - 1)
    # With y[t-1] before the differences, each order is a leading block of columns.
    nested = [*range(first_difference), *[k - 1] * has_root]
    nested += range(first_difference, k - has_root)
    sizes = np.array(orders) - 1 + first_difference + has_root
    if name == "robust-bic":
        x = widest.x[:, nested]
        table = [
            [_absolute_loss(x[:, :s], w, widest.change) for s in sizes] for w in waves
        ]
        return np.moveaxis(np.array(table), -1, 0)
    columns = np.concatenate([widest.x[:, nested[n_held:]], widest.change[:, None]], 1)
    return _squared_losses(widest.x[0, :n_held], waves, columns)[..., sizes - n_held]


def _absolute_loss(x: Floats, wave: Floats, y: Floats) -> Floats:
    x = np.concatenate([x, np.broadcast_to(wave, (len(x), *wave.shape))], axis=1)
    fitted = solve(x, y, _MEDIAN).coefficients @ x
    return np.abs(y - fitted[:, 0]).sum(axis=1)


def _squared_losses(held: Floats, waves: Floats, columns: Floats) -> Floats:
    """The last column's sum of squares after 0, 1, 2, ... of the others.

    One cross product serves all candidates: its Cholesky factor's last row holds
    what each further column explains.
    """
    bases = factor(np.array([np.vstack([held, wave]) for wave in waves]))[0]
    columns[~np.isfinite(columns.sum(axis=(1, 2)))] = 0.0  # their statistic will be NaN
    loadings = columns @ bases[0, : len(held)].T
    columns -= np.einsum("bkh,hn->bkn", loadings, bases[0, : len(held)])
    gram = columns @ columns.swapaxes(1, 2)
    loadings = columns[:, None] @ bases[:, len(held) :].swapaxes(1, 2)
    lengths = np.sqrt(np.einsum("bii->bi", gram))[:, None]
    lengths = np.where(lengths > 0, lengths, 1.0)
    scaled = gram[:, None] - loadings @ loadings.swapaxes(2, 3)
    scaled /= lengths[..., None] * lengths[..., None, :]
    explained = np.linalg.cholesky(scaled + 1e-12 * np.eye(gram.shape[1]))[..., -1, :]
    return (
        np.cumsum(explained[..., ::-1] ** 2, axis=-1)[..., ::-1]
        * lengths[..., -1:] ** 2
    )
