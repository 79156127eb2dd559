"""A problem as named arrays."""
