"""Meet a message that names a remedy, whether it comes as a refusal or as a warning."""

import re
import warnings
from contextlib import contextmanager

from misty import InputError, InputWarning


@contextmanager
def advises(words):
    """Expect the block to end on a refusal, or to warn, with these words."""
    try:
        with warnings.catch_warnings(action="error", category=InputWarning):
            yield
    except (InputError, InputWarning) as message:
        assert re.search(words, str(message)), str(message)
    else:
        raise AssertionError(f"nothing said {words!r}")


def quietly(function, *arguments, **options):
    """Return the result of a call that gives no warning."""
    with warnings.catch_warnings(action="error", category=InputWarning):
        return function(*arguments, **options)
