"""The levels that results are reported by: `by` and `at`."""
