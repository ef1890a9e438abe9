"""What the rows that are still open will bring."""
