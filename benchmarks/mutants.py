"""Each way to take one check out of a module's source."""

import ast
import copy
import re
from typing import NamedTuple

_A_CHECK = re.compile(r"_?(require|check|compare|watch)\w*|subject_of|registered|settle")
_EVERY_ROLE = "(*Role, None)"
_LOOSE = {"strict": "False", "extra": "'ignore'", "allow_inf_nan": "True"}
_BOUNDS = {"ge", "le", "lt", "min_length", "pattern"}


class Mutant(NamedTuple):
    line: int
    what: str
    source: str


def mutants_of(source):
    tree = ast.parse(source)
    for node in ast.walk(tree):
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
    yield from _wider_authority(node)
    yield from _looser_models(node)


def _wider_authority(node):
    match node:
        case ast.Call(ast.Name("Subject"), [roles, *_]):
            yield roles, _parse(_EVERY_ROLE)
        case ast.FunctionDef("_roles_for" | "_sites_touched" as name):
            wider = _parse(_EVERY_ROLE if name == "_roles_for" else "[]")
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
        case ast.Assign(value=ast.Tuple([_, ast.Constant("required" | "absent") as reason, *_])):
            yield reason, _parse("'optional'")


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
