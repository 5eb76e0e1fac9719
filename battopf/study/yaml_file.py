"""The study file's YAML as plain dicts, lists and text.

Every scalar stays text until its field converts it. That spares users YAML's guesses: a farm named `no` or
`007` keeps its name, and `1e-6` is a number.
"""

from typing import Any

import yaml

from battopf.errors import InputError
from battopf.files.text import decode, read_bytes, require_legible
from battopf.study.origin import Key, Origin

MAX_STUDY_BYTES = 100_000_000
MAX_DEPTH = 20
MAX_ALIASED_VALUES = 1_000_000

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(origin: Origin) -> Any:
    """Parse `origin.path`, marking the line of each key in `origin`."""
    text, encoding = decode(read_bytes(origin.path, MAX_STUDY_BYTES), origin.path)
    require_legible(text, encoding, origin.path)
    try:
        _check_size(text, origin)
        root = yaml.compose(text, Loader=_Loader)
    except yaml.YAMLError as error:
        raise _syntax_error(error, origin) from None
    return None if root is None else _plain(root, (), origin)


def _syntax_error(error: yaml.YAMLError, origin: Origin) -> InputError:
    mark = getattr(error, "problem_mark", None)
    place = f"{origin.path}, line {mark.line + 1}" if mark else origin.path
    problem = getattr(error, "problem", None) or getattr(error, "reason", error)
    return InputError(
        f"{place}: not valid YAML ({problem}). Check brackets, quotes and indentation (spaces, not tabs)."
    )


def _check_size(text: str, origin: Origin) -> None:
    """Refuse deep nesting and alias bombs from the event stream, before anything is built."""
    open_nodes: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    values = aliased = 0
    for event in yaml.parse(text, Loader=_Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_nodes.pop()
            sizes[anchor] = values - before
        elif isinstance(event, yaml.AliasEvent):
            values += sizes.get(event.anchor, 1)
            aliased += sizes.get(event.anchor, 1)
        values += 1
        if len(open_nodes) > MAX_DEPTH:
            raise origin.error((), f"nests deeper than {MAX_DEPTH} levels. Check the brackets.")
        if aliased > MAX_ALIASED_VALUES:
            raise origin.error((), f"aliases expand to over {MAX_ALIASED_VALUES:,} values. Use fewer.")


def _plain(node: yaml.Node, key: Key, origin: Origin, depth: int = 0) -> Any:
    if depth > MAX_DEPTH:
        raise origin.error(key[:3], f"aliases nest deeper than {MAX_DEPTH} levels, or in a loop. Use fewer.")
    if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
        raise origin.error(key, f"the tag {node.tag} means nothing in a study. Remove it.")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value.strip()
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, key, origin, depth)
    for position, item in enumerate(node.value):
        if not isinstance(item, yaml.ScalarNode):
            origin.mark((*key, position), _line(item, origin))
    return [_plain(item, (*key, position), origin, depth + 1) for position, item in enumerate(node.value)]


def _mapping(node: yaml.MappingNode, key: Key, origin: Origin, depth: int) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name_node, value_node in node.value:
        if not isinstance(name_node, yaml.ScalarNode):
            raise InputError(f"{_line(name_node, origin)}: a key cannot be a list or mapping. Use a name.")
        if name_node.tag.endswith(":merge"):
            merged = _merged(_plain(value_node, key, origin, depth + 1), key, origin) | merged
            continue
        name = name_node.value.strip()
        origin.mark((*key, name), _line(name_node, origin))
        if name in own:
            raise origin.error((*key, name), "is given twice. Keep one.")
        own[name] = _plain(value_node, (*key, name), origin, depth + 1)
    return merged | own


def _merged(value: Any, key: Key, origin: Origin) -> dict[str, Any]:
    """The keys that `<<` brings in; earlier mappings win, as in YAML."""
    mappings = value if isinstance(value, list) else [value]
    if not all(isinstance(mapping, dict) for mapping in mappings):
        raise origin.error(key, "`<<` merges mappings only. Point it at one.")
    return {name: item for mapping in reversed(mappings) for name, item in mapping.items()}


def _line(node: yaml.Node, origin: Origin) -> str:
    return f"{origin.path}, line {node.start_mark.line + 1}"
