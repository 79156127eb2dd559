"""The outer surface of some cells."""
