"""The quantities that a problem minimises or limits."""
