"""Numbers and lists as the report prints them."""

import math
from collections.abc import Iterable

from bayesfatigue.rounding import three_figures_down

MISSING = "–"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(exponent: int) -> str:
    """A power of ten in plain text.

    >>> power_of_ten(-12)
    '10⁻¹²'
    """
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def number(value: float | None, figures: int = 3) -> str:
    """A number to so many significant figures, with separators or a power of ten.

    >>> [number(x) for x in (12345.6, -0.012345, 2.0, 3.21e9, math.inf)]
    ['12,300', '−0.0123', '2', '3.21×10⁹', 'infinite']
    """
    if value is None or math.isnan(value):
        return MISSING
    if value < 0:
        return "−" + number(-value, figures)
    if math.isinf(value):
        return "infinite"
    mantissa, _, exponent = f"{value:.{figures - 1}e}".partition("e")
    if not -4 <= int(exponent) < 7:
        return f"{float(mantissa):.{figures}g}×{power_of_ten(int(exponent))}".removeprefix("1×")
    text = f"{float(f'{mantissa}e{exponent}'):,.{max(figures - 1 - int(exponent), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def rounded_down(value: float | None) -> str:
    """A life or an allowable load to three figures, never more than was computed.

    >>> rounded_down(9999.0), rounded_down(0.29)
    ('9,990', '0.29')
    """
    return MISSING if value is None else number(three_figures_down(value))


def decimals(value: float | None, places: int = 2) -> str:
    """A number to so many decimal places."""
    if value is None or not math.isfinite(value):
        return number(value)
    return f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−")


def share(value: float | None) -> str:
    """A measured fraction in whole percent. Only none and all read as 0% and 100%.

    >>> [share(x) for x in (0.0, 0.002, 0.456, 0.998, 1.0)]
    ['0%', '<1%', '46%', '>99%', '100%']
    """
    if value is None or math.isnan(value):
        return MISSING
    if 1e-12 < value <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= value < 1 - 1e-12 else f"{value:.0%}"


def percent(value: float) -> str:
    """A chosen fraction, such as a reliability, in full.

    >>> percent(0.999999)
    '99.9999%'
    """
    return f"{100 * value:.10g}%"


def listed(names: Iterable[str], most: int = 6) -> str:
    """Names joined as in a sentence.

    >>> listed("abc"), listed("abcde", most=3)
    ('a, b and c', 'a, b and 3 others')
    """
    items = list(names)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted(names: Iterable[str], most: int = 6) -> str:
    """The user's names, which may be ordinary words, set apart from a sentence."""
    return listed((f"‘{name}’" for name in names), most)


def counted(count: int, noun: str) -> str:
    """A count with its noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def whole(value: float) -> str:
    """A count or a measured life, with every digit."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else number(value, 4)
