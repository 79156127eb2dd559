"""Small symmetric blocks and sparse factorisations."""
