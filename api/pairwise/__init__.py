"""Three or more named times, taken two at a time."""
