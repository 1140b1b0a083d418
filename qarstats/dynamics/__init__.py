"""Do the coefficients vary by quantile or by date, and which regressors matter?"""
