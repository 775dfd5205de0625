"""The units that the user works in. The library's own are always s, km and km/s."""

import re


class _Preference:
    si = False
    """Whether `--units si` was given: tables, figures and messages are then in Hz, m and m/s."""


preference = _Preference()

# No wave in the Earth is faster than 14 km/s, and no ground is much slower than 40 m/s. So a speed
# above this, with no unit, is not in km/s.
FASTEST_KMS = 25.0

_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_MEASURE = (
    rf"(?<![\w./])((?:{_NUMBER}(?:, | to | and | or |-| \+- | \u00b1 ))*{_NUMBER}) km(/s)?(?![\w/])"
)


def in_preferred_units(text: str) -> str:
    """Rewrite the lengths and speeds of a message in m and m/s, if those are preferred."""
    if not preference.si:
        return text

    def metres(number: re.Match[str]) -> str:
        return f"{1000 * float(number[0].replace(',', '')):.8g}"

    def measure(found: re.Match[str]) -> str:
        return f"{re.sub(_NUMBER, metres, found[1])} m{found[2] or ''}"

    return re.sub(_MEASURE, measure, text)
