"""Whether, and where, the dependence differs: between levels, and between fits."""
