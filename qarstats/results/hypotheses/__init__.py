"""The tests as users call them: check the options, run, and label the outcome."""
