"""The networks that the TopoHub package ships, by name."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from pathlib import Path

from snfr_ryu.errors import InputError
from snfr_ryu.topology.draft import Draft
from snfr_ryu.topology.formats import node_link
from snfr_ryu.topology.network import did_you_mean


def topohub_names(*collections: str) -> list[str]:
    """The full names in these collections, such as `topozoo` and `sndlib`, or else in all."""
    known = sorted({name.partition("/")[0] for name in _files()})
    for collection in collections:
        if collection not in known:
            raise InputError(f"TopoHub has no collection {collection!r}, only {', '.join(known)}")
    return [
        name
        for collection in collections or known
        for name in _files()
        if name.startswith(f"{collection}/")
    ]


def read_topohub(spec: str) -> Draft:
    """The network with this full or bare name."""
    matches = [name for name in _files() if spec.casefold() in _spellings(name.casefold())]
    if not matches:
        raise InputError(f"{spec}: no such file, TopoHub network or generator{_hint(spec)}")
    best = [name for name in matches if spec in _spellings(name)] or matches
    if len(best) > 1:
        raise InputError(f"{spec}: TopoHub has several by that name; say {' or '.join(best)}")
    name = best[0]
    draft = Draft(name, name)
    if others := [other for other in matches if other != name]:
        draft.notes.append(f"took {name} for {spec!r}; there is also {' and '.join(others)}")
    # topohub.get() would decode the file by the locale, and leave it open.
    node_link.read(_files()[name].read_text(encoding="utf-8"), draft)
    return draft


def _spellings(name: str) -> tuple[str, str]:
    return name, name.partition("/")[2]


def _hint(spec: str) -> str:
    # A shared collection prefix would make every name in it look close, so bare names are compared.
    return did_you_mean(spec.partition("/")[2] or spec, _files(), key=lambda n: _spellings(n)[1])


@cache
def _files() -> dict[str, Path]:
    root = Path(str(files("topohub"))) / "data"
    paths = sorted(root.rglob("*.json"))
    return {path.relative_to(root).as_posix().removesuffix(".json"): path for path in paths}
