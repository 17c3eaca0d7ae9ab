"""Fitting ARMA and GARCH models."""
