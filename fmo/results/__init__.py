"""What a solve, a part and a rating return. They are data."""
