"""`compare`: several laws fitted to one sample, and ranked."""
