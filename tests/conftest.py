import gc
import os
import signal
import threading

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


@pytest.fixture
def ctrl_c():
    """A function that presses Ctrl-C, from any thread."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.disable()  # Python drops an interrupt that lands in a callback of the collector
    yield lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    gc.enable()
    signal.signal(signal.SIGINT, previous)
