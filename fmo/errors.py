"""What the user is told about their input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class InputNotice(UserWarning):
    """Input that was used, but not exactly as written."""


class ViewNotice(InputNotice, RuntimeWarning):
    """A result was saved, but without one of the files that only show it."""


@contextmanager
def named_in_errors(place: object) -> Iterator[None]:
    """Put the place before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    names = list(known)
    nearest = get_close_matches(str(word).lower(), names, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}"
