"""Other people's words, made safe to show."""


def printable(text: str) -> str:
    """Control characters, as a file name or a tag may hold, are shown and not obeyed."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
