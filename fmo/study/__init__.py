"""Metrics, tables, figures and reports. Reads results and never solves."""
