"""The errors that netsir explains to its users."""


class NetsirError(Exception):
    """A failure whose message is complete without a traceback. The exit status is 1."""

    exit_status = 1


class InputError(NetsirError):
    """Bad input or usage: trying again changes nothing. The exit status is 2."""

    exit_status = 2
