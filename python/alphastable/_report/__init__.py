"""Summaries and plots. They are handed figures, and know of no fit."""
