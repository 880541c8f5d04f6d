"""Simulated outbreaks: the paper's example, generated networks and the closed loop."""
