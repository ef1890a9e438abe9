"""Step 1: a draw's joint law, at one row and over a level."""
