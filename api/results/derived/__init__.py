"""What the joint law says beyond tau: effects, other measures, and dependence over time."""
