"""Reading YAML and JSON as people save them, with nothing guessed and nothing dropped."""

import codecs
import json
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from rits.design.yaml_pitfalls import pitfalls
from rits.errors import Invalid

MAX_DEPTH = 12
MAX_NODES = 100_000
MAX_CHARACTERS = 4_000_000  # of YAML's values, once its aliases are expanded

# Python counts these as encodings, but no file is saved in them, and the first two are quadratic.
_NOT_FOR_FILES = ("punycode", "idna", "unicode-escape", "raw-unicode-escape")

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise Invalid.at(str(path), f"cannot be read: {error.strerror}") from None


def decode(data: bytes, encoding: str | None = None, nameable: bool = False) -> str:
    """`nameable` says that the user has an option by which to name the encoding."""
    name = encoding_of(data, encoding)
    try:
        return data.decode(name).lstrip("\ufeff")
    except UnicodeError as error:
        raise not_text(error, name, nameable) from None


def encoding_of(start: bytes, named: str | None) -> str:
    """Unicode is detected. A legacy code page cannot be told from another, so must be named."""
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    name = marked or named or _unmarked(start)
    try:
        if codecs.lookup(name).name in _NOT_FOR_FILES:
            raise LookupError(name)
        " ".encode(name)  # some codecs, such as hex, are not for text
    except (LookupError, ValueError):
        raise Invalid.at("encoding", "expected a name such as cp1252", name) from None
    return name


def not_text(error: UnicodeError, name: str, nameable: bool, lines_before: int = 0) -> Invalid:
    if not isinstance(error, UnicodeDecodeError):
        return Invalid.at("encoding", str(error), name)
    line = lines_before + error.object.count(b"\n", 0, error.start) + 1
    message = f"byte 0x{error.object[error.start]:02x} is not {name} text; save the file as UTF-8"
    message += ", or name its encoding (cp1252 for Western European Windows)" * nameable
    return Invalid.at(f"line {line}", message)


def _unmarked(data: bytes) -> str:
    start = data[:400]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_document(data: bytes, encoding: str | None = None, nameable: bool = False) -> Any:
    """JSON, or else YAML in which every scalar stays text, so that `NO` and `010` survive."""
    text = decode(data, encoding, nameable)
    try:
        return _load_json(text)
    except ValueError:
        return _load_yaml(text)


def write_yaml(document: object) -> str:
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)


def read_json(data: bytes | str, name: str = "body") -> Any:
    try:
        return _load_json(data if isinstance(data, str) else decode(data))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise Invalid.at(name, f"not valid JSON at {where}: {error.msg}") from None
    except ValueError:
        raise Invalid.at(name, "holds a number with too many digits") from None


def _load_json(text: str) -> Any:
    try:
        document = _JSON.decode(text)
    except RecursionError:
        raise _too_deep() from None
    if text.count("{") + text.count("[") > MAX_DEPTH:
        _check_depth(document, 0)
    return document


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise Invalid.at(key, "duplicate key: it appears twice in one mapping; keep one")
    return mapping


_JSON = json.JSONDecoder(object_pairs_hook=_mapping)


def _too_deep() -> Invalid:
    return Invalid.at("document", f"nested more than {MAX_DEPTH} levels deep")


def _check_depth(value: Any, depth: int) -> None:
    if isinstance(value, dict | list):
        if depth >= MAX_DEPTH:
            raise _too_deep()
        for child in value.values() if isinstance(value, dict) else value:
            _check_depth(child, depth + 1)


class _ShallowLoader(yaml.BaseLoader):
    def fetch_flow_collection_start(self, token: Any) -> None:
        # PyYAML's work on each token grows with the number of brackets that are open.
        if self.flow_level >= MAX_DEPTH:
            raise _too_deep()
        super().fetch_flow_collection_start(token)


def _load_yaml(text: str) -> Any:
    nodes = characters = 0
    checked: set[yaml.Node] = set()

    def build(node: yaml.Node, depth: int) -> Any:
        # Aliases can expand a few lines into billions of values.
        nonlocal nodes, characters
        nodes, characters = nodes + 1, characters + len(node.value)
        if nodes > MAX_NODES or characters > MAX_CHARACTERS:
            limits = f"{MAX_NODES} values or {MAX_CHARACTERS} characters"
            raise Invalid.at("document", f"holds more than {limits}")
        if node not in checked:
            checked.add(node)
            if fault := next(pitfalls(node, text), None):
                raise Invalid("", fault)
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in ("", "~", "null") else node.value
        if depth >= MAX_DEPTH:
            raise _too_deep()
        if isinstance(node, yaml.SequenceNode):
            return [build(item, depth + 1) for item in node.value]
        characters += sum(len(key.value) for key, _ in node.value)
        return _mapping([(_key(key), build(value, depth + 1)) for key, value in node.value])

    return build(_compose(text), 0)


def _compose(text: str) -> yaml.Node:
    try:
        root: yaml.Node | None = yaml.compose(text, Loader=_ShallowLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        message = f"not valid YAML or JSON: {error.problem}{_hint(error, text)}"
        raise Invalid.at(f"line {line}", message) from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise Invalid.at("document", "holds characters that are not text") from None
    except RecursionError:
        raise _too_deep() from None
    if root is None:
        raise Invalid.at("document", "is empty")
    return root


def _hint(error: yaml.MarkedYAMLError, text: str) -> str:
    if "\\t" in str(error.problem):
        return " (indent with spaces, not tabs)"
    start, end = error.context_mark, error.problem_mark
    if "flow" in str(error.context) and start and end and " #" in text[start.index : end.index]:
        return " (a value with ` #` in it needs quotes)"
    if "mapping values" in str(error.problem) or "cannot start" in str(error.problem):
        return " (a value that holds `: `, or begins with `%` or `@`, needs quotes)"
    return ""


def _key(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise Invalid.at(f"line {node.start_mark.line + 1}", "a key must be plain text")
    return str(node.value)
