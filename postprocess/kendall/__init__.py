"""Step 2: from a joint law to K, lambda, tau and the generator."""
