"""True means as formulas, such as `2.6 - 0.4*z^2 + 3*(region == "US")`. Nothing is executed."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from rits.design.values import spell, suggest

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "logistic": expit,
    "min": np.minimum,
    "max": np.maximum,
}


def evaluate(formula: str, covariates: Mapping[str, Any]) -> Any:
    """Raises ValueError with the cause."""
    try:
        tree = ast.parse(formula.replace("^", "**").replace("−", "-").strip(), mode="eval")
        with np.errstate(all="ignore"):
            value = np.asarray(_value(tree.body, covariates))
    except (SyntaxError, RecursionError, MemoryError):  # the last two are the parser's, on nesting
        raise ValueError("expected a formula, such as 2.6 - 0.4*z^2") from None
    except OverflowError:
        raise ValueError("it holds a number that is too large; expected under 1e30") from None
    except TypeError:
        value = np.asarray("")
    if value.dtype.kind != "f":
        raise ValueError('a category can only be compared, as in 3*(region == "US")')
    if not (np.abs(value) < 1e30).all():
        raise ValueError("it is infinite or undefined for some values of the covariates")
    return value


def _value(node: ast.expr, names: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=name):
            if name not in names:
                raise ValueError(f"{name!r} has no distribution; {suggest(name, names)}")
            return names[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, names))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left, names), _value(right, names))
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in _OPERATORS:
            subject = _value(left, names)
            other = _level(subject, right) if subject.dtype.kind == "U" else _value(right, names)
            return _OPERATORS[type(test)](subject, other) * 1.0
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in _FUNCTIONS:
            if len(args) == _FUNCTIONS[name].nin:
                return _FUNCTIONS[name](*(_value(arg, names) for arg in args))
    raise ValueError(
        f"{ast.unparse(node)!r} is not allowed; use numbers, covariates, + - * / ^, comparisons "
        f"and {', '.join(_FUNCTIONS)}"
    )


def _level(subject: Any, node: ast.expr) -> str:
    if not isinstance(node, ast.Constant):
        raise TypeError
    return str(spell(node.value))
