"""Solvers' input decks."""
