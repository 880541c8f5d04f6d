"""The baseline healing rate. The estimators need it before any fit, so it is found with them."""

from netsir.estimate.healing import healing_rates

__all__ = ["healing_rates"]
