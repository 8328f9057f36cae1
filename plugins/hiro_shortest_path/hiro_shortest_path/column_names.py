"""What the names in the header of a list of arcs mean."""

import re


def _set(words: str) -> set[str]:
    return set(words.split())


_TAIL = _set("from source src tail origin orig start init begin u i von")
_HEAD = _set("to target dst dest destination head end term sink v j nach")
_NODE = _set("node nodes vertex id no nr number name city station stop junction point idx index")
_WEIGHT = _set(
    "weight weights cost costs length len distance dist time traveltime duration price profit "
    "value w km miles metres meters minutes seconds hours"
)
_NO_WEIGHT = _set("id per max limit stamp zone start end arrival departure")
_LINK = _set("id index idx arc edge link no nr number name label key street road")
_SCENARIO = _set("scenario scen szenario date day week month year period sample case weather bound")
_NUMBERED_ENDS = {"1": "tail", "a": "tail", "2": "head", "b": "head"}


def words(name: str) -> set[str]:
    """FromNodeId, from_node_id and "From node ID" have the same."""
    return set(re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _end(name: str) -> str | None:
    """Which end a name stands for, if it says that and nothing else."""
    joined = re.sub("(?<=.)(node|vertex|id)", r" \1", name.lower())
    own = words(joined) - _NODE
    if len(own) != 1:
        return None
    [word] = own
    numbered = (
        _NUMBERED_ENDS.get(word) if words(joined) & {"node", "vertex", "city", "id"} else None
    )
    return "tail" if word in _TAIL else "head" if word in _HEAD else numbered


def end_columns(names: list[str]) -> tuple[list[int], list[int]]:
    """Those that may hold the tails, and those that may hold the heads."""
    roles = [_end(name) for name in names]
    if "tail" not in roles or "head" not in roles:
        loose = [words(name) for name in names]
        roles = ["tail" if own & _TAIL else "head" if own & _HEAD else None for own in loose]
    return (
        [k for k, role in enumerate(roles) if role == "tail"],
        [k for k, role in enumerate(roles) if role == "head"],
    )


def names_ends(names: list[str]) -> bool:
    roles = set(map(_end, names))
    return {"tail", "head"} <= roles


def names_weights(name: str) -> bool:
    return bool(words(name) & _WEIGHT) and not words(name) & _NO_WEIGHT


def names_links(name: str) -> bool:
    return name == "#" or words(name) <= _LINK or words(name) == {"unnamed", "0"}


def names_scenarios(name: str) -> bool:
    """Tell whether a column of this name says which scenario a line belongs to."""
    return bool(words(name) & _SCENARIO)
