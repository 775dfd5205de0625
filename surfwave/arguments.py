"""What the public functions accept: ObsPy's traces beside ours, and nothing of a wrong type."""

import functools
import sys
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeAlias, TypeVar

from surfwave.errors import WrongType
from surfwave.trace import Trace

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

Converter: TypeAlias = Callable[[str, Any], Any]
"""(an argument's name, its value) -> the value that the function works with."""


def _is_obspy(value: object, *names: str) -> bool:
    """Nothing can be one of ObsPy's objects unless ObsPy has been imported."""
    obspy = sys.modules.get("obspy")
    return obspy is not None and isinstance(value, tuple(getattr(obspy, name) for name in names))


def one_trace(name: str, value: Any) -> Trace:
    """Accept our trace, ObsPy's, or a Stream that holds only one."""
    if isinstance(value, Trace):
        return value
    if _is_obspy(value, "Stream") and len(value) == 1:
        value = value[0]
    if _is_obspy(value, "Trace"):
        return Trace.from_obspy(value)
    raise WrongType.of(name, value, "one surfwave or ObsPy Trace, such as read_sac(path)[0]")


def several_traces(name: str, value: Any) -> list[Trace]:
    """Accept a Stream, or any collection of traces of either kind."""
    if isinstance(value, Trace) or _is_obspy(value, "Trace"):
        value = [value]
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise WrongType.of(name, value, "a list of traces, as from read_sac(path), or a Stream")
    return [one_trace(f"each of {name}", each) for each in value]


def instance_of(kinds: type | tuple[type, ...], wanted: str) -> Converter:
    """Return a converter that only checks the type. ``wanted`` describes it to the user."""

    def check(name: str, value: Any) -> Any:
        if isinstance(value, kinds):
            return value
        raise WrongType.of(name, value, wanted)

    return check


def _from_obspy(value: Any) -> bool:
    first = value[0] if isinstance(value, list | tuple) and value else value
    return _is_obspy(first, "Trace", "Stream")


def _as_obspy(result: Any) -> Any:
    if isinstance(result, Trace):
        return result.to_obspy()
    if isinstance(result, list) and all(isinstance(each, Trace) for each in result):
        return sys.modules["obspy"].Stream([each.to_obspy() for each in result])
    return result


def takes(
    **converters: Converter,
) -> Callable[[Callable[Parameters, Returned]], Callable[Parameters, Returned]]:
    """Pass the named arguments of a function through converters.

    If ObsPy's traces went in, any traces that the function returns are ObsPy's too.
    """

    def decorate(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
        positional = function.__code__.co_varnames[: function.__code__.co_argcount]
        places = {name: positional.index(name) for name in converters if name in positional}

        @functools.wraps(function)
        def converted(*given: Any, **named: Any) -> Any:
            values, foreign = list(given), False
            for name, convert in converters.items():
                place = places.get(name, len(values))
                holder, key = (values, place) if place < len(values) else (named, name)
                if holder is values or name in named:
                    old = holder[key]  # type: ignore[index]
                    holder[key] = new = convert(name, old)  # type: ignore[index]
                    foreign |= new is not old and _from_obspy(old)
            result = function(*values, **named)
            return _as_obspy(result) if foreign else result

        return converted

    return decorate
