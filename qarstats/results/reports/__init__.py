"""The summary and the figures of a fit."""
