"""Where do the default tests' p-values fail? Harder nulls than those of the battery.

The order is chosen by BIC, and the frequency too. ``RandomCoefQAR`` has no rows, as its
tests are those of ``QuantileAR``. Each sample gets its own bootstrap of 19 replicates,
which stops as soon as a test can no longer reject (Besag and Clifford 1991). Pooling
replicates over samples would be wrong here: the null law depends on the sample.
"""

from benchmarks.simulation import Study

study = Study(__doc__)
