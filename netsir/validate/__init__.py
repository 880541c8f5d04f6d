"""The pandera schemas: the one definition of a valid input or result."""
