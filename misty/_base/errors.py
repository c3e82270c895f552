"""How Misty refuses input, and how it warns of input that it repaired."""


class InputError(ValueError):
    """A file, an array or a config that Misty refuses. The message gives cause and remedy."""

    __module__ = "misty"


class InputWarning(UserWarning):
    """Input that Misty could use only after a repair or an assumption."""

    __module__ = "misty"
