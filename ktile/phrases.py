"""Pieces of messages and captions."""


def plural(count: int, noun: str) -> str:
    """Such as "1 color" or "3,000 samples"."""
    if count == 1:
        return f"1 {noun}"
    ending = "es" if noun.endswith("domino") else "s"
    return f"{count:,} {noun}{ending}"


def size_text(size: float) -> str:
    """A number of bytes, such as "40 MB" or "1.5 GB"."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def abbreviated(text: str, longest: int, ellipsis: str = "...") -> str:
    """The text, or as much of its start as fits into `longest` characters with the ellipsis."""
    if len(text) <= longest:
        return text
    return text[: longest - len(ellipsis)] + ellipsis


def printable(text: str) -> str:
    """A file's name or its text may hold control characters, or bytes that are no text."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
