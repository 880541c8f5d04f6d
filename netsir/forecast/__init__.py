"""From the fitted network to the reports of the coming weeks, and their scores."""
