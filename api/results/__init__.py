"""What the methods of a fit give back: labels, sentences and plots."""
