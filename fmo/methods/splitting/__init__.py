"""The first-order method: Douglas-Rachford splitting of equilibrium from the material."""
