"""Problem files, mesh files and results."""
