"""Public data for examples and for the papers' tables.

Each loader returns a new DataFrame with time in the index and a column a series.
``CREDITS.md``, beside the data, gives every source and its terms.
"""

from importlib import resources

import pandas as pd

__all__ = [
    "load_consumer_prices",
    "load_gasoline",
    "load_interest_rates",
    "load_price_levels",
    "load_unemployment",
    "load_us_economy",
]


def _read(name: str) -> pd.DataFrame:
    with (resources.files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def _read_dated(name: str) -> pd.DataFrame:
    frame = _read(name)
    return frame.set_index(pd.DatetimeIndex(frame.pop("date"), freq="infer"))


def load_interest_rates() -> pd.DataFrame:
    """US commercial paper rates in percent, monthly, April 1971 to June 2002.

    The columns are ``one_month`` and ``three_month``. These are the months that
    Koenker and Xiao (2004) study in their Tables 5 to 9.

    Notes
    -----
    Source: Board of Governors of the Federal Reserve System, release H.15 (FRED series
    ``CP1M`` and ``CP3M``, and from September 1997 ``CPF1M`` and ``CPF3M``). Terms: a
    work of the US government, in the public domain.

    The paper does not say how it continued the series after August 1997, so the splice
    is ours. It counts 378 observations for these 375 months.

    Examples
    --------
    >>> from qarstats import QuantileAR, datasets
    >>> rates = datasets.load_interest_rates()
    >>> QuantileAR(rates["one_month"], lags=3).nobs
    372
    """
    return _read_dated("interest_rates")


def load_gasoline() -> pd.DataFrame:
    """The US retail price of regular gasoline, weekly, August 1990 to February 2004.

    The column ``price`` is in dollars a gallon, on 699 Mondays. The source has no price
    for the six weeks after 3 December 1990, and those weeks have no row. A model sees
    the gap in the dates and asks what to do:

    - ``missing="drop"`` uses every week whose lags are known.
    - ``.loc["1991":]`` starts after the gap, and needs no option.
    - ``.to_numpy()`` takes the rows as consecutive, as Koenker and Xiao (2006) do in
      their Table 6.

    Before you difference or shift the prices yourself, give the absent weeks their rows
    with ``.asfreq("W-MON")``.

    Notes
    -----
    Source: US Energy Information Administration, regular conventional gasoline (FRED
    series ``GASREGCOVW``). Terms: a work of the US government, in the public domain.

    Examples
    --------
    >>> from qarstats import QuantileAR, datasets
    >>> price = datasets.load_gasoline()["price"]
    >>> QuantileAR(price, lags=4, missing="drop").nobs
    691
    """
    return _read_dated("gasoline")


def load_unemployment() -> pd.DataFrame:
    """The US unemployment rate in percent, monthly, January 1948 to February 2017.

    The column ``unemployment`` is seasonally adjusted. Koenker and Xiao (2006) study
    quarterly and annual rates up to 2003 in their Tables 4 and 5.

    Notes
    -----
    Source: US Bureau of Labor Statistics (FRED series ``UNRATE``). Terms: a work of the
    US government, in the public domain.

    Examples
    --------
    >>> from qarstats import datasets
    >>> quarterly = datasets.load_unemployment().loc[:"2003"].resample("QS").last()
    >>> len(quarterly)
    224
    """
    return _read_dated("unemployment")


def load_consumer_prices() -> pd.DataFrame:
    """The US consumer price index, monthly, January 1959 to September 2023.

    The column ``cpi`` is seasonally adjusted, and averages 100 in 1982 to 1984.

    Notes
    -----
    Source: US Bureau of Labor Statistics (series ``CPIAUCSL``), through the FRED-MD
    database. Terms: the index is a work of the US government; FRED-MD asks that you
    cite McCracken and Ng (2016), "FRED-MD: A Monthly Database for Macroeconomic
    Research", *Journal of Business & Economic Statistics* 34, 574-589.

    Examples
    --------
    Inflation in percent at an annual rate:

    >>> import numpy as np
    >>> from qarstats import QuantileAR, datasets
    >>> inflation = 1200 * np.log(datasets.load_consumer_prices()["cpi"]).diff()
    >>> QuantileAR(inflation, lags=12).nobs
    764
    """
    return _read_dated("consumer_prices")


def load_price_levels() -> pd.DataFrame:
    """The price level of consumption in 22 countries, annual, 1950 to 2019.

    There is a column a country, which is the form that `~qarstats.unit_root_table`
    takes without further options. A price level is the purchasing power parity over the
    exchange rate, so all are in US dollars and share US inflation. The log of a
    country's level over that of the US is its real exchange rate.

    Notes
    -----
    Source: Penn World Table 10.01, variable ``pl_con``. Terms: Creative Commons
    Attribution (CC BY). Cite Feenstra, Inklaar and Timmer (2015), "The Next Generation
    of the Penn World Table", *American Economic Review* 105, 3150-3182.

    Examples
    --------
    The real exchange rates of 21 countries against the dollar:

    >>> import numpy as np
    >>> from qarstats import datasets
    >>> levels = np.log(datasets.load_price_levels())
    >>> us = levels.pop("United States of America")
    >>> real_rates = levels.sub(us, axis="index")
    >>> real_rates.shape
    (70, 21)
    """
    stacked = _read("price_levels")
    levels = stacked.pivot(index="year", columns="country", values="price_level")
    return levels.set_axis(pd.PeriodIndex(levels.index.astype(str), freq="Y"))


def load_us_economy() -> pd.DataFrame:
    """US industrial production and five interest rates, monthly, 1959 to September 2019.

    ``industrial_production`` is an index. The rates are in percent: ``federal_funds``,
    ``commercial_paper`` (3 months), ``bill_3_months``, ``bond_1_year`` and
    ``bond_10_years``.

    Notes
    -----
    Source: Board of Governors of the Federal Reserve System, releases G.17 and H.15,
    through FRED-MD, which spliced the commercial paper rate. Terms: a work of the US
    government. FRED-MD asks you to cite McCracken and Ng (2016), "FRED-MD: A Monthly
    Database for Macroeconomic Research", *Journal of Business & Economic Statistics* 34.

    Examples
    --------
    >>> from qarstats import datasets
    >>> datasets.load_us_economy().shape
    (729, 6)
    """
    return _read_dated("us_economy")
