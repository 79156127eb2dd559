"""The search for a solid-and-void part, from the grey optimum."""
