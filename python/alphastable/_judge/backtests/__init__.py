"""Judging forecasts by the values that then came."""
