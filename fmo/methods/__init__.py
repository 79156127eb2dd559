"""The algorithms, behind one interface, and `solve`, which runs one to a certificate."""
