"""From covariates to matrices."""
