"""Quantile autoregression for statsmodels.

The names in ``__all__`` and their public members are stable. All else is private.
"""

from qarstats import datasets
from qarstats._warnings import QARWarning
from qarstats.models.covariate import CovariateQAR
from qarstats.models.fourier import FourierQAR
from qarstats.models.quantile_ar import QuantileAR
from qarstats.models.random_coefficient import RandomCoefQAR
from qarstats.process import QARProcess
from qarstats.results.complete import QARResults
from qarstats.results.fourier import FourierQARResults
from qarstats.results.outcome import HypothesisTest
from qarstats.results.random_coefficient import RandomCoefQARResults
from qarstats.solver import SolverError
from qarstats.table import UnitRootTable, unit_root_table

__version__ = "0.1.0"

__all__ = [
    "CovariateQAR",
    "FourierQAR",
    "FourierQARResults",
    "HypothesisTest",
    "QARProcess",
    "QARResults",
    "QARWarning",
    "QuantileAR",
    "RandomCoefQAR",
    "RandomCoefQARResults",
    "SolverError",
    "UnitRootTable",
    "datasets",
    "unit_root_table",
]
