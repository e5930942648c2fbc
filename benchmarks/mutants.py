"""Each way to take one check out of a module's source."""

import ast
import copy
import re
from typing import NamedTuple

_A_CHECK = re.compile(r"_?(require|check|compare|watch)\w*|subject_of|registered|settle")
_EVERY_ROLE = "(*Role, None)"
# Functions whose answer a rule goes by, each with the answer that would let everything through.
LENIENT = {
    "_roles_for": _EVERY_ROLE,
    "_sites_touched": "[]",
    "why_stopped": "None",
    "telling_batches": "set()",
    "held_for_visits": "{}",
    "unmet": "0",
    "lacks_own_site": "False",
    **dict.fromkeys(("reaches", "reaches_kit", "could_have_had", "can_be"), "True"),
    **dict.fromkeys(("is_fit", "is_mixed", "fits_pattern", "lacks_replaced_kit"), "True"),
    **dict.fromkeys(("is_full", "is_unscheduled", "singles_out_an_arm", "_has_ended"), "False"),
}
_LOOSE = {"strict": "False", "extra": "'ignore'", "allow_inf_nan": "True"}
_LOOSE |= {"reason_is": "'optional'", "since_format": "1"}
_BOUNDS = {"ge", "le", "lt", "min_length", "pattern"}


class Mutant(NamedTuple):
    line: int
    what: str
    source: str


def functions_in(tree):
    """Those that are named in `LENIENT`."""
    return [f for f in ast.walk(tree) if isinstance(f, ast.FunctionDef) and f.name in LENIENT]


def mutants_of(source, whole=True):
    """Of the whole module, or only of the functions that rules go by."""
    tree = ast.parse(source)
    parts = [tree] if whole else functions_in(tree)
    for node in (node for part in parts for node in ast.walk(part)):
        for old, new in _replacements(node):
            index = next(i for i, each in enumerate(ast.walk(tree)) if each is old)
            mutated = copy.deepcopy(tree)
            _Replace(list(ast.walk(mutated))[index], new).visit(mutated)
            what = f"{_short(old)}  →  {_short(new)}"
            yield Mutant(old.lineno, what, "import typing\n" + ast.unparse(mutated))


def _replacements(node):
    """Pairs of a node at or under this one, and what takes its place."""
    match node:
        case ast.Raise():
            yield node, ast.Pass()
        case ast.Yield():
            yield node, _parse("(yield from ())")  # it must stay a generator
        case ast.Expr(ast.Call(ast.Name(name) | ast.Attribute(attr=name))):
            if _A_CHECK.fullmatch(name):
                yield node, ast.Pass()
        case ast.BoolOp(op, values):
            for i in range(len(values)):
                yield node, ast.BoolOp(op, values[:i] + values[i + 1 :])
        case ast.Dict(keys, values):
            for i, key in enumerate(keys):
                if isinstance(key, ast.Constant):
                    yield node, ast.Dict(keys[:i] + keys[i + 1 :], values[:i] + values[i + 1 :])
        case ast.Assign([ast.Name(name)], ast.Tuple(items) | ast.Set(items) as listed) if (
            name.isupper()
        ):
            for i in range(len(items)):
                yield listed, type(listed)(items[:i] + items[i + 1 :])
    yield from _lenient_answers(node)
    yield from _looser_models(node)


def _lenient_answers(node):
    match node:
        case ast.Call(ast.Name("Subject"), [roles, *_]):
            yield roles, _parse(_EVERY_ROLE)
        case ast.FunctionDef(name) if name in LENIENT:
            wider = _parse(LENIENT[name])
            for value in (each.value for each in ast.walk(node) if isinstance(each, ast.Return)):
                for old in (value.body, value.orelse) if isinstance(value, ast.IfExp) else [value]:
                    if ast.dump(old) != ast.dump(wider):
                        yield old, wider


def _looser_models(node):
    match node:
        case ast.ClassDef(bases=[base, *_]) if ast.unparse(base) not in ("NamedTuple", "BaseModel"):
            for field in node.body:
                if isinstance(field, ast.AnnAssign) and "ClassVar" not in ast.unparse(field):
                    yield field.annotation, _parse("typing.Any")
        case ast.Call(ast.Name("AfterValidator"), [function]):
            yield function, _parse("lambda value: value")
        case ast.Call(ast.Name("ConfigDict"), keywords=keywords):
            yield from ((k.value, _parse(_LOOSE[k.arg])) for k in keywords if k.arg in _LOOSE)
        case ast.keyword(name, value) if name in _BOUNDS:
            yield value, _parse("None")
        case ast.Assign([ast.Tuple(names)], ast.Tuple(values)):
            for name, value in zip(names, values, strict=True):
                looser = _LOOSE.get(ast.unparse(name))
                if looser not in (None, ast.unparse(value)):
                    yield value, _parse(looser)


class _Replace(ast.NodeTransformer):
    def __init__(self, old, new):
        self.old, self.new = old, new

    def visit(self, node):
        return self.new if node is self.old else self.generic_visit(node)


def _parse(expression):
    return ast.parse(expression, mode="eval").body


def _short(node):
    text = ast.unparse(node)
    return text if len(text) <= 150 else f"{text[:149]}…"
