"""What users get back of named copulas."""
