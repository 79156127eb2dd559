"""The splitting method for limits, self-weight and mirror planes."""
