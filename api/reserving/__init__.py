"""Results for a whole book, and the copula for other programs."""
