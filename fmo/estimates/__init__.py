"""Memory and time, from a problem's size alone."""
