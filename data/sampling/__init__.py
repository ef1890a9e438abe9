"""How pairs came to be in the data: a file with a `Scheme` each, listed in schemes.py."""
