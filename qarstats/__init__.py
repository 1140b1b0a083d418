"""Quantile autoregression for statsmodels.

What the manual's API page lists is stable. All else is private.
"""

from qarstats import datasets
from qarstats._version import __version__ as __version__
from qarstats._warnings import QARWarning
from qarstats.core.outcome import HypothesisTest
from qarstats.forecasting.backtest.record import Backtest
from qarstats.forecasting.direct import DirectResults
from qarstats.forecasting.distribution import ForecastDistribution
from qarstats.forecasting.process import QARProcess
from qarstats.models.ardl import QuantileARDL
from qarstats.models.covariate import CovariateQAR
from qarstats.models.fourier import FourierQAR
from qarstats.models.quantile_ar import QuantileAR
from qarstats.models.random_coefficient import RandomCoefQAR
from qarstats.panel.joint import panel_unit_root_test
from qarstats.panel.pooled.forecast import PanelForecast
from qarstats.panel.pooled.model import PanelQAR
from qarstats.panel.pooled.results import PanelDirectResults, PanelQARResults
from qarstats.panel.table import UnitRootTable, unit_root_table
from qarstats.responses.outcome import ImpulseResponse
from qarstats.results.ardl import QuantileARDLResults
from qarstats.results.results import FourierQARResults, QARResults, RandomCoefQARResults
from qarstats.solver import SolverError
from qarstats.terms.base import Term
from qarstats.terms.breaks import Breaks
from qarstats.terms.fourier import Fourier

__all__ = [
    "Backtest",
    "Breaks",
    "CovariateQAR",
    "DirectResults",
    "ForecastDistribution",
    "Fourier",
    "FourierQAR",
    "FourierQARResults",
    "HypothesisTest",
    "ImpulseResponse",
    "PanelDirectResults",
    "PanelForecast",
    "PanelQAR",
    "PanelQARResults",
    "QARProcess",
    "QARResults",
    "QARWarning",
    "QuantileAR",
    "QuantileARDL",
    "QuantileARDLResults",
    "RandomCoefQAR",
    "RandomCoefQARResults",
    "SolverError",
    "Term",
    "UnitRootTable",
    "datasets",
    "panel_unit_root_test",
    "unit_root_table",
]
