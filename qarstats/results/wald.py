"""Linear restrictions at one quantile, across quantiles, and over a range of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy.stats import chi2
from statsmodels.stats.contrast import ContrastResults

from qarstats import _checks
from qarstats._typing import Data, Floats, Quantiles, Seed
from qarstats._warnings import warn
from qarstats.inference import covariance, pvalues
from qarstats.inference.diagnostics import looks_integrated
from qarstats.inference.engine import Resampling
from qarstats.inference.regression import least_squares
from qarstats.inference.volatility import volatility_changes
from qarstats.inference.wald import squared_bessel, wald
from qarstats.results.estimates import solve_at
from qarstats.results.outcome import HypothesisTest
from qarstats.results.testing import ResamplingResults, Verdict, span


def _restriction(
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


class WaldResults(ResamplingResults):
    """Tests that use the normal law of the estimates, which assumes stationarity."""

    def _contrast(
        self, matrix: Floats, target: Floats, cov_p: Data = None
    ) -> tuple[Floats, Floats]:
        """Rβ - r and its covariance, from only the quantiles that R involves."""
        excess = matrix @ self._estimates.params.ravel() - target
        if cov_p is not None:
            return excess, matrix @ np.asarray(cov_p) @ matrix.T
        blocks = matrix.reshape(len(matrix), len(self._quantiles), -1).swapaxes(0, 1)
        used = blocks.any(axis=(1, 2))
        loadings = blocks[used] @ self._estimates.roots[used]
        loadings[~blocks[used].any(axis=2)] = 0.0
        bridge = covariance.bridge(self._quantiles[used])
        return excess, np.einsum(
            "gik,gh,hjk->ij", loadings, bridge, loadings, optimize=True
        )

    def _joint_restriction(self, r_matrix: Data) -> tuple[Floats, Floats]:
        names, hint = self._names, ""
        if not self._estimates.scalar:
            names = [f"{name}[{q:g}]" for q in self._quantiles for name in names]
            hint = " For one quantile alone, use results[0.5]."
        matrix, target = _restriction(r_matrix, names, hint)
        self._caveats(matrix, over_quantiles=False)
        return matrix, target

    def _caveats(self, matrix: Floats, over_quantiles: bool = True) -> list[str]:
        """What the normal law assumes, with one warning if the data speak against it."""
        notes, serious = ["The p-value assumes that the series is stationary."], False
        if not self.model._has_data:
            return notes
        design = self._design
        if looks_integrated(design.paths[0], max(len(self.model.trend) - 1, 0)):
            on_root = (
                matrix.reshape(-1, self.df_model) @ self.model._parameters[1][:, -1]
            )
            serious = bool(on_root.any())
            notes.append(
                f"{self.model.endog_names!r} looks integrated, so it can mislead: test "
                "the root with unit_root_test or el_test."
            )
        if over_quantiles and volatility_changes(design.observed.resid[0]):
            serious = True
            notes.append(
                "The residuals show changing volatility, so the p-value may be far too "
                "small. For the slopes, asymmetry_test allows for it."
            )
        if serious:
            warn(" ".join(notes))
        return notes

    def t_test(
        self, r_matrix: Data, cov_p: Data = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test each linear restriction, as in statsmodels. It assumes stationarity.

        With several quantiles, parameters are named like ``"y.L1[0.1]"``, and a matrix
        has its columns quantile by quantile.
        """
        matrix, target = self._joint_restriction(r_matrix)
        excess, variance = self._contrast(matrix, target, cov_p)
        error = np.sqrt(np.diag(variance))
        shared = {"effect": excess + target, "sd": error, "df_denom": self.df_resid}
        if use_t or (use_t is None and self.use_t):
            return ContrastResults(t=excess / error, **shared)
        result = ContrastResults(
            statistic=excess / error, distribution="norm", **shared
        )
        result.pvalue = np.squeeze(result.pvalue)
        return result

    def wald_test(
        self,
        r_matrix: Data,
        cov_p: Data = None,
        invcov: Data = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> ContrastResults:
        """Test linear restrictions jointly, as in statsmodels. It assumes stationarity.

        Restrictions are written as for `t_test`.
        """
        excess, variance = self._contrast(*self._joint_restriction(r_matrix), cov_p)
        value, df = (
            wald(excess, variance)
            if invcov is None
            else (excess @ invcov @ excess, len(excess))
        )
        df = df_constraints or df
        statistic = np.array([[value]]) if scalar is False else np.float64(value)
        if use_f or (use_f is None and self.use_t):
            return ContrastResults(F=statistic / df, df_denom=self.df_resid, df_num=df)
        return ContrastResults(
            chi2=statistic,
            df_denom=df,
            statistic=statistic,
            distribution="chi2",
            distargs=(df,),
        )

    def wald_test_terms(self, *args: Any, **kwargs: Any) -> Any:
        """A Wald test of each parameter, as in statsmodels, for a single quantile."""
        if not self._estimates.scalar:
            raise ValueError(
                "wald_test_terms needs a single quantile, as in results[0.5]."
            )
        return super().wald_test_terms(*args, **kwargs)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """Not available; write the contrasts for `t_test`."""
        raise NotImplementedError(
            "t_test_pairwise is not available; write the contrasts for t_test."
        )

    def _compared(self, params: str | Sequence[str] | None) -> tuple[list[str], Floats]:
        """The parameters that `equality_test` compares, and a row of weights for each."""
        rows = np.eye(self.df_model)
        if params is not None:
            names = list(dict.fromkeys([params] if isinstance(params, str) else params))
            if not names or not set(names) <= set(self._names):
                raise ValueError(f"params must be among {self._names}; got {params!r}.")
            return names, rows[[self._names.index(name) for name in names]]
        # A shift of location moves the intercept, or all the dummies that add up to it.
        if "const" in self._names:
            shift = rows[self._names.index("const")]
        else:
            x = self._design.observed.x[0]
            shift = self.model._parameters[1] @ least_squares(x, np.ones(x.shape[1]))
        base = int(np.argmax(np.abs(shift) > np.abs(shift).max() / 2))
        rows[:, base] -= shift / shift[base]
        names = [
            f"{name} (net of {self._names[base]})" if abs(weight) > 1e-8 else name
            for name, weight in zip(self._names, rows[:, base], strict=True)
        ]
        return names[:base] + names[base + 1 :], np.delete(rows, base, axis=0)

    def equality_test(
        self,
        quantiles: Quantiles | None = None,
        params: str | Sequence[str] | None = None,
    ) -> HypothesisTest:
        """The Wald test that parameters are equal across quantiles. It assumes stationarity.

        Parameters
        ----------
        quantiles : sequence of float, optional
            Two or more of the fitted quantiles; by default all.
        params : str or sequence of str, optional
            The parameters' names; by default all but the intercept.
        """
        positions = np.array(
            self._positions(
                "quantiles", self._quantiles if quantiles is None else quantiles
            )
        )
        if len(positions) < 2:
            raise ValueError("equality_test needs at least two fitted quantiles.")
        names, compared = self._compared(params)
        undefined = np.isnan(self._estimates.roots[positions, 0, 0])
        fields = self._leave_out(self._quantiles[positions], undefined)
        differences = np.diff(
            np.eye(len(self._quantiles))[positions[~undefined]], axis=0
        )
        matrix = np.kron(differences, compared)
        value, df = (
            wald(*self._contrast(matrix, np.zeros(len(matrix))))
            if len(matrix)
            else (np.nan, 0)
        )
        listed = _checks.list_quantiles(self._quantiles[positions])
        return self._outcome(
            Verdict(
                np.array([value]),
                chi2.sf([value], df),
                chi2.isf(pvalues.LEVELS, df)[None, None],
            ),
            f"chi2({df})",
            fields.pop("notes", []) + self._caveats(matrix),
            refits=False,
            name="Wald test of equality across quantiles",
            null_hypothesis=f"Each of {', '.join(names)} is the same at {listed}.",
            alternative_hypothesis=(
                "At least one of them differs between these quantiles."
            ),
            interpretation=(
                "A rejection means that the regressors change more than the location "
                "of the series."
            ),
            method="asymptotic",
            df=df,
            **fields,
        )

    def sup_wald_test(
        self,
        r_matrix: Data,
        *,
        quantiles: Quantiles | None = None,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test a linear restriction at all ``quantiles`` at once. It assumes stationarity.

        The statistic is the largest Wald statistic, and its law that of a squared
        Bessel process on the same grid (Koenker and Xiao 2006, Theorem 3).

        Parameters
        ----------
        r_matrix : str, array_like or (R, r)
            The restriction on one quantile's parameters, such as ``"y.L2 = 0"``.
        quantiles : sequence of float, optional
            By default 0.10, 0.11, ..., 0.90, whatever was fitted.
        reps, rng, n_jobs, progress
            As in `unit_root_test`.
        """
        matrix, target = _restriction(r_matrix, self._names)
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        grid, options = _checks.grid(quantiles, 10), self._estimates
        fit, _ = solve_at(self.model, grid, False, options.rule, options.cov_type)
        roots = covariance.roots(
            self._design.observed, fit.process, grid, options.cov_type, tempered=True
        )
        loadings = matrix @ self.model._parameters[1] @ roots
        loadings *= np.sqrt(grid * (1.0 - grid))[:, None, None]
        walds = [
            wald(matrix @ b - target, root @ root.T)
            for b, root in zip(fit.params, loadings, strict=True)
        ]
        process, order = (
            np.array([value for value, _ in walds]),
            min(df for _, df in walds),
        )
        undefined = np.isnan(process)

        def draw(rng: np.random.Generator, size: int) -> Floats:
            return squared_bessel(rng, size, grid[~undefined], order).max(
                axis=1, keepdims=True, initial=0.0
            )

        observed = np.fmax.reduce(process, keepdims=True)
        fields = self._leave_out(grid, undefined)
        restriction = r_matrix if isinstance(r_matrix, str) else "The restriction"
        return self._outcome(
            Verdict.from_draws(
                observed, resampling.run(draw, len(grid)), "greater", resampling
            ),
            "sup Wald",
            fields.pop("notes", []) + self._caveats(matrix),
            name="Sup-Wald test of a linear restriction",
            null_hypothesis=f"{restriction} holds at all {span(grid)}.",
            alternative_hypothesis="It fails at some of them.",
            interpretation=(
                "A rejection means that the restriction fails at one quantile or more."
            ),
            method="asymptotic",
            process=pd.Series(
                process, pd.Index(grid, name="quantile"), name="Wald statistic"
            ),
            _envelope=(1.0,),
            df=order,
            **fields,
        )
