"""What a terminal adds to the output of a command."""

import re

_COLOURS = re.compile(r"\x1b(\[[\d;?]*[A-Za-z]|\][^\x07\n]{0,200}\x07)")
# A shell's prompt such as `root@alder:~#` or `[me@alder ~]$`, or a daemon's such as `bird>`.
_PROMPT = re.compile(r"\s*(\[?[\w.-]+@[\w.-]+[^#$%>]{0,200}[#$%>]|[\w./~:-]{0,200} ?[#$>])(\s|$)")


def without_colours(text: str) -> str:
    return _COLOURS.sub("", text)


def is_prompt(line: str) -> bool:
    return bool(_PROMPT.match(line))
