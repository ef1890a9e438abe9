"""Step 3: from a generator to samples, and the family that they are nearest to."""
