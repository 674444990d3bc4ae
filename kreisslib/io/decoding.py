"""From the bytes of a text file to lines with one spelling of each sign and space."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]

# Unicode's own compatibility mapping would turn 10² into 102, so the mapping is spelt out.
_PLAIN = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63", "-")
    | dict.fromkeys(["\xa0", "\u202f", "\u205f", "\u3000", *map(chr, range(0x2000, 0x200B))], " ")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff", "")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\x85\u2028\u2029", "\n")
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_CONTROLS = "".join(map(chr, [*range(9), *range(14, 32)]))


def plain_characters(text: str) -> str:
    """Replace typographic minus signs, spaces, quotes and full-width forms by ASCII."""
    return text if text.isascii() else text.translate(_PLAIN)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero byte beside each ASCII character.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def decode(data: bytes) -> str:
    """Return the text in ``data``, with ``\\n`` as the only line end.

    Raises:
        ValueError: If the bytes are not text.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(f"byte {error.start} is not valid {encoding.upper()} text") from error
        # Numbers are ASCII in every legacy code page, so a wrong guess garbles only labels.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # DOS programs end a file with Ctrl-Z.
    text = plain_characters(text).rstrip("\x1a")
    for line_end in "\r\n", "\r", "\v", "\f":
        text = text.replace(line_end, "\n")
    text = _COLOUR.sub("", text) if "\x1b" in text else text
    # Thirty searches for one character are quicker than one for any of thirty.
    if any(c in text for c in _CONTROLS) and (control := re.search(f"[{_CONTROLS}]", text)):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(
            f"is neither text nor a binary format that is read: line {line} holds the control "
            f"character {control[0]!r}"
        )
    return text
