"""The limits on input that several readers share."""

MAX_ELEMENTS = 50_000_000
MAX_LOAD_CASES = 100
MAX_LEVEL = 12
# Squares and products of a few such numbers stay far from overflow and underflow.
SMALLEST, LARGEST = 1e-30, 1e30
