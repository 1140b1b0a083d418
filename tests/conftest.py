import os

import pytest

from qarstats import CovariateQAR, FourierQAR, QuantileAR, RandomCoefQAR
from tests.oracles import macro

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def bill():
    """The Treasury bill rate at the deciles. Tests must not change it."""
    return QuantileAR.from_formula("tbilrate ~ 1", macro(), lags=4).fit()


@pytest.fixture(params=[QuantileAR, CovariateQAR, FourierQAR, RandomCoefQAR])
def kind(request):
    return request.param
