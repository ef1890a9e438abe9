"""From a model to draws: NUTS, Laplace, maximum likelihood, the nonparametric estimator."""
