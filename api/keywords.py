"""Keywords that several public functions take. Each is described once, and shown by all of them."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, cast

from ..data.options import DataOptions

_PARAMETERS = re.compile(r"(?<=^Parameters\n----------\n).*?(?=\n\n\w+\n-+\n|\Z)", re.M | re.S)


def data_options(arguments: Mapping[str, Any]) -> DataOptions:
    """From a function's `locals()`: the data keywords that it was given, and any unknown ones."""
    given = {name: arguments[name] for name in DataOptions.__annotations__}
    given = {name: value for name, value in given.items() if value is not None}
    return cast(DataOptions, given | arguments["unknown"])


def described(function: Any) -> dict[str, str]:
    """The entries under Parameters in its docstring, by name."""
    found = _PARAMETERS.search(inspect.getdoc(function) or "")
    entries = re.split(r"\n(?=\S)", found[0]) if found else []
    return {entry.split()[0].lstrip("*"): entry for entry in entries}


def shares_keywords[F](
    *sources: Any, only: Collection[str] | None = None, but: Collection[str] = ()
) -> Callable[[F], F]:
    """For `help`, completion and the manual. It changes nothing of how the function is called.

    In the signature, `**options` gives way to the sources' keywords. In the docstring, a parameter
    that has no entry gets the first source's.
    """

    def decorate(target: Any) -> Any:
        function = vars(target)["__init__"] if isinstance(target, type) else target
        signature = inspect.signature(function)
        shown = {k: p for k, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        entries, passes_on = described(target), "options" in signature.parameters
        for source in sources:
            entries = described(source) | entries
            for name, parameter in inspect.signature(source).parameters.items():
                wanted = name not in but and (only is None or name in only)
                if passes_on and wanted and parameter.kind is parameter.KEYWORD_ONLY:
                    shown.setdefault(name, parameter)
        function.__signature__ = signature.replace(parameters=list(shown.values()))
        if text := inspect.getdoc(target):  # there is none under python -OO
            own = "\n".join(entries[name] for name in shown if name in entries)
            target.__doc__ = _PARAMETERS.sub(lambda _: own, text)
        return target

    return decorate
