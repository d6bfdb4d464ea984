"""The project's own errors."""


class AmpleError(Exception):
    """Bad input. The message is one or two sentences: the input, the cause, and what to do."""


class Cancelled(Exception):
    """The user stopped the run."""
