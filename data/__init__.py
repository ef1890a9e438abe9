"""Reading and checking pairs, and the bundled data."""
