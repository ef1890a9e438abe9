"""Kaplan-Meier, Beran, and the joint law that they make."""
