"""Messages name an option as Python does: `weights=`, `cure=True` or `selected='no'`.

The command line shows those as --weights, --cure and --selected no.
"""

import re
import shlex
from ast import literal_eval
from contextvars import ContextVar

# The running command's flags. In Python there are none.
FLAGS: ContextVar[frozenset[str]] = ContextVar("flags", default=frozenset())
# Users' text is in quotes, and is matched first so that nothing in it passes for a keyword.
_KEYWORD = re.compile(r"(?<!\w)'.*?'(?!\w)|`(?P<name>\w+)=(?P<value>'[^']*'|[^`]*)`")


def spelled(keyword: str) -> str:
    return f"`{keyword}=`"


def with_flags(message: str) -> str:
    """The message, with each keyword as its flag while a command runs."""
    return _KEYWORD.sub(_as_flag, message)


def _as_flag(found: re.Match[str]) -> str:
    flag = f"--{found['name']}".replace("_", "-")
    if flag not in FLAGS.get():
        return found[0]
    try:
        value = () if found["value"] in ("", "True") else literal_eval(found["value"])
    except (SyntaxError, ValueError):
        return found[0]
    return shlex.join([flag, *map(str, value if isinstance(value, tuple) else [value])])
