"""Healing rates that end an outbreak or spend a budget well, and their certificates."""
