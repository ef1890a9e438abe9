"""What exists only for speed. Nothing here changes the model."""
