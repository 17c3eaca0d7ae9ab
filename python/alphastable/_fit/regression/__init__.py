"""Regression: its arguments, its formulas, and its result."""
