"""Array types and the values that each option allows."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Data: TypeAlias = Any
"""A sequence, an array, a Series or a DataFrame."""
Dates: TypeAlias = Any
"""A label, a slice of labels, or a list of either."""
Quantiles: TypeAlias = float | Sequence[float] | Floats
Seed: TypeAlias = (
    int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None
)

Alternative = Literal["less", "greater", "two-sided"]
BandwidthRule = Literal["bofinger", "hall-sheather"]
Bandwidth: TypeAlias = BandwidthRule | tuple[BandwidthRule, float]
CovType = Literal["iid", "robust", "kernel"]
Bootstrap = Literal["bootstrap", "iid-bootstrap"]
Criterion = Literal["aic", "bic", "hqic", "maic", "robust-bic"]
Kernel = Literal["bartlett", "quadratic-spectral", None]
Method = Literal["bootstrap", "iid-bootstrap", "moments", "asymptotic"]
Missing = Literal["none", "raise", "drop"]
Norm = Literal["ks", "cm"]
RefitMethod = Literal["bootstrap", "iid-bootstrap", "asymptotic"]
Role = Literal["trend", "fixed", "covariate", "response"]
RankScore = Literal["wilcoxon", "normal", "sign"]
Statistic = Literal["t", "coef"]
Transform = Literal["khmaladze", None]
Trend = Literal["n", "c", "ct", "ctt"]
