"""What the results of `QuantileARDL` add: the long run, its tests and its reports."""
