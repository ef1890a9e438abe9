"""How the real data were followed, so that simulated data can be followed alike."""
