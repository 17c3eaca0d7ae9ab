"""Arrays, checks, seeds, and values with their saved form. Nothing here knows of a law."""
