"""Valid YAML that does not say what its author meant. Each is refused with the remedy."""

import re
from collections.abc import Iterator
from itertools import pairwise

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from rits.errors import Fault

# `Study #12` and `Dose #B`, but not `200 #total` or `AA-201  # 2026 protocol`.
_NUMBER_SIGN = re.compile(r" {1,2}#(?:[A-Za-z-]{0,10}\d|[A-Z]\b(?! [a-z])| \d+ *(?:[\r\n]|\Z))")
_NUMBER = re.compile(r"[+-]?[\d.]+")
_THOUSANDS = re.compile(r"0\d\d(?!\d)")
_POINT_FOR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d00")


def pitfalls(node: Node, text: str) -> Iterator[Fault]:
    """In this node itself, not in its children. `text` is the document."""
    if node.tag.startswith("!"):
        yield _fault(node, "YAML drops a first word that begins with `!`; use quotes", node.tag)
    if _is_plain(node):
        if not _NUMBER.fullmatch(node.value) and _NUMBER_SIGN.match(text, node.end_mark.index):
            message = (
                "YAML ends the value at ` #` and drops the rest; put the whole value in quotes, "
                "or if the rest is a comment, put it on a line of its own"
            )
            yield _fault(node, message, node.value)
    elif isinstance(node, SequenceNode):
        yield from _split_items(node.value, text) if node.flow_style else _joined_items(node.value)
    elif isinstance(node, MappingNode):
        if node.flow_style:
            yield from _split_entries(node.value, text)
        yield from _grouped_numbers(node.value)


def _fault(node: Node, message: str, received: str) -> Fault:
    return Fault(f"line {node.start_mark.line + 1}", message, received)


def _is_plain(node: Node) -> bool:
    return isinstance(node, ScalarNode) and not node.style and bool(node.value)


def _touch(left: Node, right: Node, text: str) -> bool:
    """Whether only a comma stands between two values that have no quotes."""
    at = left.end_mark.index
    adjacent = at + 1 == right.start_mark.index and text[at] == ","
    return adjacent and _is_plain(left) and _is_plain(right)


def _between_digits(left: Node, right: Node, text: str) -> bool:
    return _touch(left, right, text) and left.value[-1].isdigit() and right.value[0].isdigit()


def _split(left: Node, right: Node) -> Fault:
    message = (
        "YAML splits this in two at the comma. If it is one name, put it in quotes; if it is one "
        "number, write it as 1000 or 0.5; if it is two values, put a space after the comma"
    )
    return _fault(left, message, f"{left.value},{right.value}")


def _split_items(items: list[Node], text: str) -> Iterator[Fault]:
    """`[placebo, 0,5 mg]` holds a decimal comma; `[0,10,50]` is a list with no spaces."""
    pairs = list(pairwise(items))
    spaced = any(text[right.start_mark.index - 1] != "," for _, right in pairs)
    suspects = {index for index, pair in enumerate(pairs) if _between_digits(*pair, text)}
    for index in sorted(suspects):
        left, right = pairs[index]
        alone = not suspects & {index - 1, index + 1}
        shares_a_unit = _NUMBER.fullmatch(left.value) and not _NUMBER.fullmatch(right.value)
        if (alone and (spaced or (shares_a_unit and index > 0))) or (
            _THOUSANDS.match(right.value) and not left.value.startswith("0")
        ):
            yield _split(left, right)


def _split_entries(entries: list[tuple[Node, Node]], text: str) -> Iterator[Fault]:
    """In `{margin: 0,5}` and `{1,000 mg: 2}`, one half becomes a key with no value."""
    for (key, value), (next_key, next_value) in pairwise(entries):
        if value.value == "" and _between_digits(key, next_key, text):
            yield _split(key, next_key)
        elif next_value.value == "" and _between_digits(value, next_key, text):
            yield _split(value, next_key)


def _joined_items(items: list[Node]) -> Iterator[Fault]:
    for item in filter(_is_plain, items):
        if item.start_mark.line < item.end_mark.line and " - " in item.value:
            yield _fault(item, "YAML joins these items into one; line up their dashes", item.value)


def _grouped_numbers(entries: list[tuple[Node, Node]]) -> Iterator[Fault]:
    """A design's own numbers have a decimal point, even if its data have `decimal: ","`."""
    if not any((key.value, value.value) == ("decimal", ",") for key, value in entries):
        return
    waiting, seen = [value for _, value in entries], set[Node]()
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, SequenceNode):
            waiting += node.value
        elif isinstance(node, MappingNode):
            waiting += [value for _, value in node.value]
        elif _is_plain(node) and _POINT_FOR_THOUSANDS.fullmatch(node.value):
            whole, fraction = node.value.replace(".", ""), f"{float(node.value):g}"
            yield _fault(node, f"ambiguous: write {whole} or {fraction}", node.value)
