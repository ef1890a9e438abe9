"""Beyond tau: effects, other measures, dependence over time, and predictions."""
