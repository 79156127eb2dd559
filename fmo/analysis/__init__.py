"""Strains, forces, stiffness and equilibrium. It knows no optimiser."""
