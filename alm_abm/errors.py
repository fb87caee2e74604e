"""The errors that the package raises on purpose."""


class AlmError(Exception):
    """A failure with a message meant for the user."""


class InputError(AlmError, ValueError):
    """Bad input. The message names the key or cell, the value and the remedy."""


class ConvergenceError(AlmError):
    """A solver missed its tolerance, so it has no answer to give."""


class LedgerError(AlmError):
    """Money appeared or vanished during a run."""
