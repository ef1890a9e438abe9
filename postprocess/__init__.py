"""From draws to joint laws, K, tau, generators, simulations and checks. Start at analysis.py."""
