"""From states to infection rates and reproduction numbers."""
