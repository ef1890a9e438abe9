"""Bayesian dependence between two censored times."""
