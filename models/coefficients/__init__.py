"""What each coefficient is, in the user's units, and what its prior is."""
