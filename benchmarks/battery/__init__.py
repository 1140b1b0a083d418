"""Every public test and interval, crossed with every ordinary trait of real series.

`traits` makes the samples, `entries` has a module of calls for each job, and `entry` says
what such a call is. `run` counts the verdicts, `quick` is the check of a minute, and
`report` prints and draws them.
"""
