"""The times of the rows, which put them in order, show the gaps, and say what period was fitted."""
