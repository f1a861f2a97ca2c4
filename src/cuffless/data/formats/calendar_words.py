"""The words in a date or a time of day, in many languages, from Babel's copy of Unicode's CLDR."""

import re
import unicodedata
from collections import defaultdict
from functools import cache

# Croatian is absent, since its names of months are other months in Polish and Czech.
_LANGUAGES = (
    *("en", "de", "fr", "es", "it", "pt", "nl", "sv", "da", "nb", "fi", "pl", "cs", "sk"),
    *("hu", "ro", "ru", "uk", "el", "tr", "id", "ja", "ko", "zh"),
)
_MORE_MONTHS = {"mrz": 3, "janner": 1}  # German spreadsheets, and Austria
_MORE_DAY_PARTS = {"sera": "evening", "soir": "evening", "noche": "night", "nuit": "night"}
_ACCENTS = re.compile("[\u0300-\u036f\u200b\u200e\u200f]")  # and marks that have no width


def plain(text: str) -> str:
    """Text in lower case, without accents, and with single ordinary spaces."""
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return " ".join(unicodedata.normalize("NFC", bare).casefold().split())


def letters(text: str) -> str:
    """The letters of :func:`plain` text alone, so that ``p. m.`` is ``pm``."""
    return "".join(filter(str.isalpha, plain(text)))


@cache
def months() -> dict[str, int]:
    """The number of each name of a month that means the same in every language that has it."""
    from babel.dates import get_month_names

    meanings = defaultdict(set)
    for language in _LANGUAGES:
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    meanings[letters(name)].add(number)
    clear = {name: min(numbers) for name, numbers in meanings.items() if len(numbers) == 1}
    return clear | _MORE_MONTHS


@cache
def weekdays() -> frozenset[str]:
    """The names of the days of the week."""
    from babel.dates import get_day_names

    names = {"tues", "thur", "thurs"}
    for language in _LANGUAGES:
        for width in ("wide", "abbreviated"):
            for name in get_day_names(width, "format", language).values():
                names.add(letters(name.removesuffix("-feira")))
    return frozenset(names)


@cache
def halves() -> dict[str, str]:
    """``am`` or ``pm``, for each way of writing them."""
    from babel.dates import get_period_names

    names: dict[str, str] = {}
    for language in _LANGUAGES:
        periods = get_period_names("abbreviated", "format", language)
        names |= {letters(periods[half]): half for half in ("am", "pm")}
    return names


@cache
def day_parts() -> dict[str, str]:
    """``morning``, ``afternoon``, ``evening`` or ``night``, for each word that means one."""
    from babel.dates import get_period_names

    names: dict[str, str] = {}
    for language in reversed(_LANGUAGES):  # so that the first language has the last word
        for context in ("format", "stand-alone"):
            for period, name in get_period_names("wide", context, language).items():
                if period[:-1] in ("morning", "afternoon", "evening", "night"):
                    names[letters(name)] = period[:-1]
    return names | _MORE_DAY_PARTS
