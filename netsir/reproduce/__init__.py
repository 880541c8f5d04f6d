"""The simulations of the paper, as figures and tables."""
