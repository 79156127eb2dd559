"""The model that a solver's input deck holds besides its mesh, whatever the deck's format."""
