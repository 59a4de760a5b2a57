"""Addresses such as a database's, which may hold a password that nothing may show or store."""

import re
from urllib.parse import unquote, unquote_plus

PASSWORD_VARIABLE = "WARDCAST_DB_PASSWORD"
_URL = re.compile(r"(?:jdbc:)?[A-Za-z][\w+.-]+://")  # one letter would be a drive
_SQLITE = re.compile(r"(sqlite(?:\+\w+)?:///)([^?]*)(.*)", re.DOTALL)
# A password may hold @, / and ?, so it reaches to the last @.
_AFTER_USER = re.compile(r"(?P<before>[^/]*//[^:/]*):(?P<secret>.*)(?=@)", re.DOTALL)
_KEY = r"[\w.-]*(?:pass|pwd|secret|token|credential|api_?key|private_?key)(?![\w.-]*(?:file|path))[\w.-]*"
_AMONG_PARAMETERS = re.compile(
    # In an ODBC string, which may be percent-encoded, a value in braces may hold semicolons.
    rf"(?:(?<=;)|(?<=%3B)|(?<=odbc_connect=))(?:\+|%20|\s)*{_KEY}(?:\+|%20|\s)*(?:=|%3D)"
    r"(?P<odbc>(?:\{|%7B)(?:\}\}|%7D%7D|.)*?(?:\}(?!\})|%7D(?!%7D))|.*?)(?:;|%3B|$|(?=&\w+=))"
    rf"|(?<=[?&]){_KEY}=(?P<plain>.*?)(?:&(?=\w+=)|$)",
    re.IGNORECASE | re.DOTALL,
)


def is_url(given: object) -> bool:
    return isinstance(given, str) and bool(_URL.match(given))


def without_password(text: str) -> str:
    """A URL without any password, after its user or among its parameters. Other text is left as it is."""
    return _split(text)[0]


def hiding_passwords(message: str) -> str:
    """A message without the password of any URL that it quotes."""
    return re.sub(rf"{_URL.pattern}\S+", lambda found: without_password(found[0]), message)


def passwords_in(text: str) -> list[str]:
    """As they are written in a URL, and as they are meant. That after the user comes first."""
    return [form(each) for each in _split(text)[1] if each for form in (unquote, unquote_plus, str)]


def without_login_password(url: str) -> tuple[str, str | None]:
    """The URL without the password after its user, and that password."""
    parameter = _AMONG_PARAMETERS.search(url)  # an @ in its value does not end the login
    if not (found := _AFTER_USER.match(url, 0, parameter.start() if parameter else len(url))):
        return url, None
    return found["before"] + url[found.end() :], found["secret"]


def sqlite_parts(url: str) -> tuple[str, str, str] | None:
    """What comes before the path of a SQLite file, that path, and what comes after it."""
    found = _SQLITE.fullmatch(url)
    return (found[1], unquote(found[2]), found[3]) if found and not found[2].startswith(("file:", ":")) else None


def _split(text: str) -> tuple[str, list[str]]:
    if not is_url(text):
        return text, []
    url, login = without_login_password(text)
    found = [each["odbc"] or each["plain"] or "" for each in _AMONG_PARAMETERS.finditer(url)]
    return _AMONG_PARAMETERS.sub("", url).rstrip("?&") if found else url, [login or "", *found]
