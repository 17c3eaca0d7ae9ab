"""What the results of all fits share."""
