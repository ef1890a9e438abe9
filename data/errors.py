"""The error and the warning that users see."""


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy."""


class ArchibayesWarning(UserWarning):
    """A result that stands, but should be read with care."""
