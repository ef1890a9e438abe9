"""From draws to K, lambda, tau, generators and simulations: plain arrays in and out."""
