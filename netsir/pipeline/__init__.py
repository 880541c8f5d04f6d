"""The order of the stages, written once for flows and for direct runs."""
