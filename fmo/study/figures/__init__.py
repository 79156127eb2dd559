"""The report's figures, as panels that draw themselves on given axes."""
