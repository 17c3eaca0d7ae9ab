"""Judging a model: against other laws, against the tails of the data, and on later values."""
