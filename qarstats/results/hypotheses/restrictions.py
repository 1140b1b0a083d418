"""Linear restrictions on the parameters, tested by their normal law."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import patsy
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from qarstats._notes import Note
from qarstats._typing import Data, Floats
from qarstats._warnings import warn
from qarstats.bootstrap.diagnostics import looks_cointegrated, looks_integrated
from qarstats.core.fit import Fit
from qarstats.inference.dynamics.wald import root_of, wald
from qarstats.regression import covariance
from qarstats.regression.volatility import volatility_changes
from qarstats.terms.deterministic import Deterministic, degree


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
        return ContrastResults(t=excess / error, **shared)
    result = ContrastResults(statistic=excess / error, distribution="norm", **shared)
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
        return ContrastResults(
            F=statistic / df, df_denom=fit.nobs - len(fit.names), df_num=df
        )
    return ContrastResults(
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
