"""Saved fits, and the migrations that keep earlier ones open."""
