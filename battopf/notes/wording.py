"""A note stays one short paragraph, however many things it is about."""

from collections.abc import Sequence

_NAMES_SHOWN = 3


def named(singular: str, plural: str, names: Sequence[str | int]) -> str:
    """`battery 'a'`, or `batteries 'a', 'b', 'c' and 29 more`."""
    shown = [repr(name) for name in names[:_NAMES_SHOWN]]
    if len(names) == 1:
        return f"{singular} {shown[0]}"
    last = f"{len(names) - len(shown)} more" if len(names) > len(shown) else shown.pop()
    return f"{plural} {', '.join(shown)} and {last}"
