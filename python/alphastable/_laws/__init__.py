"""The laws, each a thin layer that validates and broadcasts for the core."""
