"""Linear restrictions on the parameters, tested by their normal law."""

import re
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
import patsy
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from qarstats._notes import Note
from qarstats._typing import Data, Floats, Ints
from qarstats._warnings import warn
from qarstats.bootstrap.diagnostics import looks_cointegrated, looks_integrated
from qarstats.core.fit import Fit
from qarstats.regression import covariance
from qarstats.regression.regression import inner
from qarstats.regression.volatility import volatility_changes
from qarstats.solver import factor
from qarstats.terms.deterministic import Deterministic, degree


def _whitened(values: Floats, r: Floats) -> Floats:
    """R'⁻¹ times each row of the values; zero where R has no pivot."""
    values = values.copy()
    for j in range(values.shape[1]):
        values[:, j] /= np.where(r[:, j, j] > 0, r[:, j, j], np.inf)
        values[:, j + 1 :] -= values[:, j, None] * r[:, j, j + 1 :]
    return values


def wald(excess: Floats, root: Floats) -> tuple[Floats, Ints]:
    """e'(AA')⁻¹e and its degrees of freedom, for any number of leading axes.

    The root A is factored, not AA', which would lose twice as many digits: at a level of
    1e7, all that tells the intercept from the slope. Rows that repeat others drop out.
    """
    leading, count = excess.shape[:-1], excess.shape[-1]
    root = root.reshape(-1, *root.shape[-2:])
    variances, r = inner(root, root), factor(root)[1]
    is_defined = ((variances > 0) & (variances < np.inf)).all(axis=1)
    white = _whitened(excess.reshape(-1, count), r)
    value = np.where(is_defined, inner(white, white), np.nan)
    df = np.where(is_defined, (np.einsum("bii->bi", r) > 0).sum(axis=1), count)
    return value.reshape(leading), df.reshape(leading)


def equality(values: Floats, loadings: Floats, quantiles: Floats) -> Floats:
    """The Wald statistic that Rβ(τ) is the same at these ascending quantiles.

    ``values`` is Rβ(τ) and ``loadings`` is R·A(τ), with the first axes (problem, quantile).
    The error of Rβ(τ) is R·A(τ)·B(τ), for a Brownian bridge B. That is a Markov process, so
    a square-root Kalman filter standardises the differences one quantile at a time.
    """
    (size, _, m, k), total = loadings.shape, np.zeros(len(values))
    identity = np.broadcast_to(np.eye(k), (size, k, k))
    mean, root = (
        np.zeros((size, k, 1)),
        identity * np.sqrt(quantiles[0] * (1 - quantiles[0])),
    )
    for g in range(1, len(quantiles)):
        decay = (1.0 - quantiles[g]) / (1.0 - quantiles[g - 1])
        deviation = np.sqrt(decay * (quantiles[g] - quantiles[g - 1]))
        on_last = decay * loadings[:, g] - loadings[:, g - 1]
        joint = [
            [on_last @ root, deviation * loadings[:, g]],
            [decay * root, deviation * identity],
        ]
        r = factor(np.block(joint))[1]
        surprise = values[:, g] - values[:, g - 1] - (on_last @ mean)[..., 0]
        white = _whitened(surprise, r[:, :m, :m])
        total += inner(white, white)
        mean = decay * mean + r[:, :m, m:].swapaxes(1, 2) @ white[..., None]
        root = r[:, m:, m:].swapaxes(1, 2)
    return np.where(np.isfinite(loadings).all(axis=(1, 2, 3)), total, np.nan)


def root_of(covariance: Floats) -> Floats:
    """A root of a covariance matrix, whatever the units of each row."""
    deviation = np.sqrt(np.diag(covariance))
    if not (deviation > 0).all():
        return np.full(covariance.shape, np.nan)
    values, vectors = np.linalg.eigh(covariance / np.outer(deviation, deviation))
    values[values <= 1e-13 * values[-1]] = 0.0
    return deviation[:, None] * vectors * np.sqrt(values)


def restriction(
    r_matrix: Data, names: list[str], hint: str = ""
) -> tuple[Floats, Floats]:
    """R and r of Rβ = r, from anything that statsmodels takes."""
    try:
        if isinstance(r_matrix, pd.DataFrame | pd.Series):
            r_matrix = r_matrix.to_numpy()
        constraint = patsy.DesignInfo(names).linear_constraint(r_matrix)
    except (patsy.PatsyError, ValueError) as error:
        raise ValueError(
            f"r_matrix must be a matrix with {len(names)} columns, a pair (R, r), or "
            "text such "
            f'as "{names[1]} = 0".{hint} It could not be read: {error}'
        ) from None
    if not constraint.coefs.any(axis=1).all():
        raise ValueError("A row of r_matrix is all zeros, so it restricts nothing.")
    return constraint.coefs, constraint.constants[:, 0]


def contrast(
    fit: Fit, matrix: Floats, target: Floats, cov_p: Data = None
) -> tuple[Floats, Floats]:
    """Rβ - r and a root of its covariance, from only the quantiles that R involves."""
    excess = matrix @ fit.estimates.params.ravel() - target
    if cov_p is not None:
        return excess, root_of(matrix @ np.asarray(cov_p) @ matrix.T)
    blocks = matrix.reshape(len(matrix), len(fit.quantiles), -1).swapaxes(0, 1)
    used = blocks.any(axis=(1, 2))
    loadings = blocks[used] @ fit.estimates.cov_factors[used]
    loadings[~blocks[used].any(axis=2)] = 0.0
    bridge = np.linalg.cholesky(covariance.bridge(fit.quantiles[used]))
    root = np.einsum("gik,gh->ihk", loadings, bridge, optimize=True)
    return excess, root.reshape(len(matrix), -1)


class Contrast(ContrastResults):
    """statsmodels' result of a test, which prints any notes beneath it."""

    def __init__(self, notes: Sequence[str], **numbers: Data) -> None:
        super().__init__(**numbers)
        self.notes = tuple(notes)

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *map(textwrap.fill, self.notes)])


def _doubts(fit: Fit) -> list[str]:
    """What could mislead a test that takes the fit's covariance as it is."""
    if not (fit.has_data and volatility_changes(fit.design.observed.resid[0])):
        return fit.influence
    fact = "The residuals show changing volatility, so the p-value may be too small."
    return [*fit.influence, Note(fact, "sup_wald_test allows for it.")]


def joint_restriction(fit: Fit, r_matrix: Data) -> tuple[Floats, Floats]:
    names, hint = fit.names, ""
    if not fit.estimates.scalar:
        names = [f"{name}[{q:g}]" for q in fit.quantiles for name in names]
        hint = " For one quantile alone, use results[0.5]."
    matrix, target = restriction(r_matrix, names, hint)
    caveats(fit, matrix)
    return matrix, target


def caveats(fit: Fit, matrix: Floats, constant_volatility: bool = False) -> list[str]:
    """What a Wald test assumes, with one warning if the data speak against it."""
    notes, serious = ["The p-value assumes that the series is stationary."], False
    if not fit.has_data:
        return notes
    design = fit.design
    on_root = (
        matrix.reshape(-1, len(fit.names)) @ fit.specification.parameters.matrix[:, -1]
    )
    if len(design.integrated):
        notes = ["The p-value assumes that the series adjusts to its regressors."]
        if not looks_cointegrated(design):
            serious = bool(on_root.any())
            notes.append("That is in doubt, so it can mislead: see cointegration_test.")
    elif looks_integrated(
        design.y, degree(fit.specification.term(Deterministic).trend)
    ):
        serious = bool(on_root.any())
        notes.append(
            Note(
                f"{fit.response!r} looks integrated, so the p-value can mislead.",
                "Test the root with unit_root_test or el_test.",
            )
        )
    if constant_volatility and volatility_changes(design.observed.resid[0]):
        serious = True
        notes.append(
            Note(
                "The residuals show changing volatility, so the p-value may be far too "
                "small.",
                "The default bootstrap allows for it.",
            )
        )
    if serious:
        warn(" ".join(notes))
    return notes


def t_test(fit: Fit, r_matrix: Data, cov_p: Data, use_t: bool) -> ContrastResults:
    """See the method of the results."""
    matrix, target = joint_restriction(fit, r_matrix)
    excess, root = contrast(fit, matrix, target, cov_p)
    error = np.linalg.norm(root, axis=1)
    shared = {
        "effect": excess + target,
        "sd": error,
        "df_denom": fit.nobs - len(fit.names),
    }
    if use_t:
        return Contrast(_doubts(fit), t=excess / error, **shared)
    result = Contrast(
        _doubts(fit), statistic=excess / error, distribution="norm", **shared
    )
    result.pvalue = np.squeeze(result.pvalue)
    return result


def wald_test(
    fit: Fit,
    r_matrix: Data,
    cov_p: Data,
    invcov: Data,
    use_f: bool,
    df_constraints: int | None,
    scalar: bool | None,
) -> ContrastResults:
    """See the method of the results."""
    excess, root = contrast(fit, *joint_restriction(fit, r_matrix), cov_p)
    value, df = (
        wald(excess, root)
        if invcov is None
        else (excess @ invcov @ excess, len(excess))
    )
    df = int(df_constraints or df)
    statistic = np.array([[value]]) if scalar is False else np.float64(value)
    if use_f:
        return Contrast(
            _doubts(fit),
            F=statistic / df,
            df_denom=fit.nobs - len(fit.names),
            df_num=df,
        )
    return Contrast(
        _doubts(fit),
        chi2=statistic,
        df_denom=df,
        statistic=statistic,
        distribution="chi2",
        distargs=(df,),
    )


def wald_test_terms(
    fit: Fit,
    skip_single: bool,
    extra_constraints: Sequence[tuple[str, Data]],
    combine_terms: Sequence[str],
    scalar: bool | None,
) -> WaldTestResults:
    """See the method of the results."""
    if not fit.estimates.scalar:
        raise ValueError("wald_test_terms needs a single quantile, as in results[0.5].")
    rows = np.eye(len(fit.names))
    # A term's columns differ in their brackets alone, as C(s)[T.2] and C(s)[T.3] do.
    terms = np.array(
        [re.sub(r"\[[^\[\]]*\](?=:|\.[LF]\d+$|$)", "", n) for n in fit.names]
    )
    tested = [(term, rows[terms == term]) for term in dict.fromkeys(terms.tolist())]
    tested = [(term, matrix) for term, matrix in tested if len(matrix) > skip_single]
    tested += [(text, rows[[text in term for term in terms]]) for text in combine_terms]
    table = []
    for _, matrix in (tested := [*tested, *extra_constraints]):
        test = wald_test(fit, matrix, None, None, fit.use_t, None, scalar)
        freedom = [test.df_num, test.df_denom] if fit.use_t else [test.df_denom]
        table.append([test.statistic, test.pvalue, *freedom])
    columns = ["statistic", "pvalue", "df_constraint", "df_denom"]
    frame = pd.DataFrame(
        table, [name for name, _ in tested], columns if fit.use_t else columns[:-1]
    )
    return WaldTestResults(None, "F" if fit.use_t else "chi2", None, table=frame)
