"""From a mesh as a file holds it to one that can be computed on."""
