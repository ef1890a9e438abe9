"""Arithmetic that libraries lack, or have too slowly."""
