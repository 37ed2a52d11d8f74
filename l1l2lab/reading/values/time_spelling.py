"""How dates and times are spelled. The patterns suit both `re` and Arrow's RE2."""

import re

# English first; then what German, French, Spanish, Italian, Portuguese and Dutch add.
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar fév févr février febrero febbraio fev fevereiro februari",
    "mar march mär märz mrz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_NAME = rf"(?P<name>(?i:{'|'.join(MONTHS)}))\.?"
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_YEAR, _ANY_YEAR = r"(?P<year>[0-9]{4})", r"(?P<year>[0-9]{4}|[0-9]{2})"
_MONTH = r"(?P<month>[0-9]{1,2})"
_PART = r"(?:0?[1-9]|[12][0-9]|3[01])"
# Tried in this order. `first` and `second` are day and month in an order yet to be settled, and
# `either` is a day or a two-digit year.
DATE_FORMS = (
    rf"{_YEAR}(?:[-/.]|年|\. ){_MONTH}(?:[-/.]|月|\. ){_DAY}[日.]?",
    rf"(?P<first>{_PART}|[0-9]{{2}})-(?P<second>{_PART})-{_ANY_YEAR}",
    rf"(?P<first>{_PART}|[0-9]{{2}})/(?P<second>{_PART})/{_ANY_YEAR}",
    rf"(?P<first>{_PART}|[0-9]{{2}})\. ?(?P<second>{_PART})\. ?{_ANY_YEAR}",
    rf"{_DAY}\.?[- /]?{_NAME}[- ,/]*{_ANY_YEAR}",
    rf"{_NAME}[- /] ?{_DAY}[- ,/]+{_ANY_YEAR}",
    rf"{_YEAR}[- /]{_NAME}(?:[- /]{_DAY})?",
    rf"{_NAME}[- /]?{_YEAR}",
    r"(?P<year>[12][0-9]{3})[-/M](?P<month>[01][0-9])",
    r"(?P<month>0?[1-9]|1[0-2])/(?P<year>[12][0-9]{3})",
    rf"{_YEAR}[- ]?Q(?P<quarter>[1-4])",
    rf"{_NAME}[- ]'?(?P<either>[0-9]{{1,2}})",
    rf"(?P<either>[0-9]{{1,2}})[- ]{_NAME}",
)
COMPACT_DATE = r"(?P<year>(?:1[89]|2[01])[0-9]{2})(?P<month>[01][0-9])(?P<day>[0-3][0-9])"
WEEKDAY = r"(?:[A-Za-z]{3,9}, |(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]* )"

CLOCK = (
    r"(?P<sign>[-−+])?(?:(?P<days>[0-9]+)(?: ?(?:d|days?),? \+?|\.))?"
    r"(?P<a>[0-9]{1,5}):(?P<b>[0-9]{2})(?::(?P<c>[0-9]{2}))?(?:[.,:](?P<fraction>[0-9]+))?"
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\.?)?"
)
SPELLED_DURATION = (
    r"(?:(?P<days>[0-9]+) ?d(?:ays?)? ?)?(?:(?P<a>[0-9]+) ?h(?:rs?|ours?)? ?)?"
    r"(?:(?P<b>[0-9]+) ?m(?:ins?)? ?)?(?:(?P<c>[0-9]+)(?:[.,](?P<fraction>[0-9]+))? ?s(?:ecs?)?)?"
)
ZONE = r"(?: ?(?:Z|UTC|GMT|[A-Z]{1,3}T)? ?(?P<zone>[+-][0-9]{2}(?::?[0-9]{2})?)?)"


def unnamed(pattern: str) -> str:
    return re.sub(r"\?P<\w+>", "?:", pattern)


ANY_CLOCK = f"^{unnamed(CLOCK)}$"
ANY_DATE = (
    rf"^{WEEKDAY}?(?:{unnamed('|'.join(DATE_FORMS))})"
    rf"(?:(?:T|_|,? +){unnamed(CLOCK + ZONE)}(?: [0-9]{{4}})?)?$"
)
