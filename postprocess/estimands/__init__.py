"""What is asked of the law beyond tau: a file for each, from plain arrays to draws."""
