"""From repaired counts to new infections, s, x and r."""
