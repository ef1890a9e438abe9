"""What users call and hold: arguments, labels and docstrings, and no statistics."""
