"""Keywords that several public functions take. Each is described once, and shown by all of them.

A docstring describes them in NumPy's style, under Parameters and under headings of its own.
"""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from itertools import groupby
from typing import Any, NamedTuple

FIRST = "Parameters"
_LATER = "(?:Returns|Raises|Examples)\n-"  # the headings that follow those of keywords
_KEYWORDS = re.compile(rf"^(?!{_LATER})[^\n]+\n-+\n.*?(?=\n\n{_LATER})", re.M | re.S)
_HEADING = re.compile(r"^(.+)\n-+\n", re.M)


class Entry(NamedTuple):
    heading: str
    text: str


def described(function: Any) -> dict[str, Entry]:
    """The parameters in its docstring, by name."""
    found = _KEYWORDS.search(inspect.getdoc(function) or "")
    _, *parts = _HEADING.split(found[0] if found else "")
    return {
        text.split()[0].lstrip("*"): Entry(heading, text)
        for heading, section in zip(parts[::2], parts[1::2], strict=True)
        for text in re.split(r"\n(?=\S)", section.strip())
    }


def describing(docstring: str, entries: Mapping[str, Entry]) -> str:
    """The docstring with these parameters in place of its own."""
    sections = [
        "\n".join([heading, "-" * len(heading), *(entry.text for entry in group)])
        for heading, group in groupby(entries.values(), lambda entry: entry.heading)
    ]
    if not _KEYWORDS.search(docstring):
        return docstring.replace("\n\nReturns\n", "\n\n".join(["", *sections, "Returns\n"]), 1)
    return _KEYWORDS.sub(lambda _: "\n\n".join(sections), docstring, count=1)


def shares_keywords[F](
    *sources: Any, only: Collection[str] | None = None, but: Collection[str] = ()
) -> Callable[[F], F]:
    """For `help`, completion and the manual. It changes nothing of how the function is called.

    In the signature, `**options` gives way to the keywords that the function or its sources
    describe. Those that it only passes on keep their headings.
    """

    def decorate(target: Any) -> Any:
        function = vars(target)["__init__"] if isinstance(target, type) else target
        signature, own = inspect.signature(function), described(target)
        shown = {k: p for k, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        theirs = dict[str, Entry]()
        for source in sources:
            theirs |= {k: entry for k, entry in described(source).items() if k not in theirs}
        leading = {k: Entry(FIRST, theirs[k].text) for k in shown if k in theirs}
        entries = theirs | leading | own

        for source in sources if "options" in signature.parameters else ():
            for name, parameter in inspect.signature(source).parameters.items():
                wanted = name not in but and (only is None or name in only)
                if wanted and parameter.kind is parameter.KEYWORD_ONLY:
                    shown.setdefault(name, parameter)
        for name in own:
            keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            shown.setdefault(name, keyword)

        headings = [FIRST, *(entry.heading for entry in (*theirs.values(), *own.values()))]
        places = {name: headings.index(entry.heading) for name, entry in entries.items()}
        names = sorted(shown, key=lambda name: places.get(name, 0))
        # The entries give the types in words, and annotations would bury the names.
        plain = [shown[name].replace(annotation=signature.empty) for name in names]
        function.__signature__ = signature.replace(parameters=plain)
        if text := inspect.getdoc(target):  # there is none under python -OO
            target.__doc__ = describing(text, {k: entries[k] for k in names if k in entries})
        return target

    return decorate
