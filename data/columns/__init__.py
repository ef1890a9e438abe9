"""From a table's columns to times, flags, dates and covariates."""
