"""Figures and sections of the report, for the results beyond tau."""
