"""Before and after, as a figure or a movie."""
