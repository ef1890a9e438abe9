"""Named copulas beside the free model, in a figure and in the report."""
