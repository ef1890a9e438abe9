"""What the data choose of the model: families, clocks, and terms that the margins lack."""
