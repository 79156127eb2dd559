"""Solvers' input decks: each syntax is parsed into a `Deck`, and one interpreter reads that."""
