"""Reference cells, their rules of integration and their strains. They know no loads."""
