"""Distributions, design matrices, priors and the PyMC models."""
