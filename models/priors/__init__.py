"""Priors: what users set, and what that means for each coefficient."""
