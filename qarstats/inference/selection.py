"""Choose the order and each searched block, for the sample and for every replicate."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import log

import numpy as np

from qarstats._typing import Criterion, Floats, Ints
from qarstats.inference.block import Candidates
from qarstats.inference.design import Batch, Design, Search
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


def _options(design: Design, places: list[int]) -> list[Floats]:
    blocks = (design.blocks[j] for j in places)
    return [block.options for block in blocks if isinstance(block, Candidates)]


def combinations(design: Design, places: list[int]) -> Floats:
    """Every way to take one candidate of each block, shape (ways, columns, time)."""
    none = np.empty((0, design.length))
    ways = product(*_options(design, places))
    return np.array([np.vstack([none, *way]) for way in ways])


def losses(design: Design, search: Search, batch: Batch, places: list[int]) -> Floats:
    """The loss of each way to fill these blocks, shape (series, ways, orders).

    All orders share one sample.
    """
    widest = design.at_order(search.orders[-1])
    others = (c[:, :0] if j in places else c for j, c in enumerate(batch.columns))
    return _nested_losses(
        widest.regression(Batch(batch.y, tuple(others))),
        combinations(design, places)[..., widest.rows],
        search.orders,
        design.has_root,
        search.criterion,
    )


def criteria(design: Design, search: Search, batch: Batch) -> tuple[Floats, Ints]:
    """Each order's criterion, at the way that gives it the least sum of squares."""
    places = [j for j, block in enumerate(design.blocks) if block.is_searched]
    table = losses(design, replace(search, criterion="bic"), batch, places)
    ways = table.argmin(axis=1)
    if search.criterion == "robust-bic":
        table = losses(design, search, batch, places)
    least = np.take_along_axis(table, ways[:, None], axis=1)[:, 0]
    sizes = np.array(search.orders) + len(design.offsets)
    nobs = len(design.at_order(search.orders[-1]).rows)
    return criterion(least, sizes, nobs, search.criterion), ways


def choose(
    design: Design, search: Search, batch: Batch
) -> tuple[Ints, dict[int, Ints]]:
    """Each series' order, and by the place of each searched block, each series' picks."""
    values, ways = criteria(design, search, batch)
    best = values.argmin(axis=1)
    places = [j for j, block in enumerate(design.blocks) if block.is_searched]
    picks = {}
    if places:
        shape = [len(options) for options in _options(design, places)]
        chosen = np.unravel_index(ways[np.arange(len(best)), best], shape)
        picks = {j: pick[:, None] for j, pick in zip(places, chosen, strict=True)}
    return np.array(search.orders)[best], picks


def regressions(design: Design, paths: Floats) -> Iterator[tuple[Ints, Regression]]:
    """Treat simulated paths as the sample was treated; group them by their order."""
    batch = design.batch(paths)
    if design.search is None:
        yield np.arange(len(paths)), design.regression(batch)
        return
    orders, picks = choose(design, design.search, batch)
    for lags in np.unique(orders).tolist():
        members = np.flatnonzero(orders == lags)
        y, columns = batch.take(members)
        columns = tuple(
            design.blocks[j].picked(picks[j][members], lags) if j in picks else own
            for j, own in enumerate(columns)
        )
        yield members, design.at_order(lags).regression(Batch(y, columns))


def _nested_losses(
    widest: Regression,
    options: Floats,
    orders: range,
    has_root: bool,
    name: Criterion,
) -> Floats:
    """The loss of each candidate with each order, shape (problems, options, orders).

    ``widest`` has the largest order and no searched block.
    """
    k, n_held = widest.x.shape[1], widest.held
    first_difference = k - has_root - (widest.lags - 1)
    # With y[t-1] before the differences, each order is a leading block of columns.
    nested = [*range(first_difference), *[k - 1] * has_root]
    nested += range(first_difference, k - has_root)
    sizes = np.array(orders) - 1 + first_difference + has_root
    if name == "robust-bic":
        x = widest.x[:, nested]
        table = [
            [_absolute_loss(x[:, :s], w, widest.change) for s in sizes] for w in options
        ]
        return np.moveaxis(np.array(table), -1, 0)
    columns = np.concatenate([widest.x[:, nested[n_held:]], widest.change[:, None]], 1)
    return _squared_losses(widest.x[0, :n_held], options, columns)[..., sizes - n_held]


def _absolute_loss(x: Floats, option: Floats, y: Floats) -> Floats:
    x = np.concatenate([x, np.broadcast_to(option, (len(x), *option.shape))], axis=1)
    fitted = solve(x, y, _MEDIAN).coefficients @ x
    return np.abs(y - fitted[:, 0]).sum(axis=1)


def _squared_losses(held: Floats, options: Floats, columns: Floats) -> Floats:
    """The last column's sum of squares after 0, 1, 2, ... of the others.

    One cross product serves all candidates: its Cholesky factor's last row holds
    what each further column explains.
    """
    bases = factor(np.array([np.vstack([held, option]) for option in options]))[0]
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
