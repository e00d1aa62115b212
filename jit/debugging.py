"""`print` and `assert` in compiled kernels: each is rewritten as a call that has a rule."""

import ast
import copy
import json
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from .memory import ADDRESS, INT, Pointer, access, call, stop, text
from .modes import CHECKED
from .rules import rule
from .runtime import SHOW
from .scalar_rules import as_integer
from .vector_rules import Lanes


def _show(template: str, *values: Any) -> None: ...
def _fail(cause: str) -> None: ...


def with_debugging(function: Callable[..., Any], source: ast.FunctionDef) -> Callable[..., Any]:
    """The function as numba should see it, with its file and lines unchanged."""
    if not any(isinstance(node, ast.Assert) or is_print(node) for node in ast.walk(source)):
        return function
    module = ast.fix_missing_locations(ast.Module([_Rewriter().visit(copy.deepcopy(source))], []))
    constants = compile(module, function.__code__.co_filename, "exec").co_consts
    code = next(c for c in constants if isinstance(c, CodeType) and c.co_name == source.name)
    return FunctionType(code, function.__globals__ | {"_show": _show, "_fail": _fail})


def is_print(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "print"


class _Rewriter(ast.NodeTransformer):
    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        if not CHECKED:
            return ast.copy_location(ast.Pass(), node)
        cause = f"assert {ast.unparse(node.test)} fails"
        if isinstance(node.msg, ast.Constant):
            cause += f": {node.msg.value}"
        failure = ast.Expr(ast.Call(ast.Name("_fail", ast.Load()), [ast.Constant(cause)], []))
        return ast.copy_location(ast.If(ast.UnaryOp(ast.Not(), node.test), [failure], []), node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not is_print(node):
            return node
        given = {word.arg: getattr(word.value, "value", "") for word in node.keywords}
        values: list[ast.expr] = []
        parts = [_template(argument, values) for argument in node.args]
        template = _escaped(given.get("sep", " ")).join(parts) + _escaped(given.get("end", "\n"))
        show = ast.Call(ast.Name("_show", ast.Load()), [ast.Constant(template), *values], [])
        return ast.copy_location(show, node)


def _template(node: ast.expr, values: list[ast.expr]) -> str:
    """One argument of `print` for `str.format`. What must be computed is added to `values`."""
    if isinstance(node, ast.Constant):
        return _escaped(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(_template(part, values) for part in node.values)
    if isinstance(node, ast.FormattedValue):
        values.append(node.value)
        return f"{{:{_template(node.format_spec, []) if node.format_spec else ''}}}"
    values.append(node)
    return "{}"


def _escaped(constant: object) -> str:
    return str(constant).replace("{", "{{").replace("}", "}}")


@rule(_fail)
def _emit_failure(cause: Any) -> Any:
    return types.none, lambda b, _: stop(b, f"{b.module.place}: {cause.literal_value}")


@rule(_show)
def _emit_print(template: Any, *kinds: Any) -> Any:
    recipe = json.dumps([template.literal_value, list(map(_kind_name, kinds))])

    def emit(builder: Any, _: Any, *values: Any) -> None:
        pairs = zip(kinds, values, strict=True)
        words = [word for kind, value in pairs for word in _words(builder, kind, value)]
        room = cgutils.alloca_once(builder, INT, size=INT(max(len(words), 1)))
        for index, word in enumerate(words):
            builder.store(word, builder.gep(room, [INT(index)]))
        call(builder, SHOW, ir.VoidType(), text(builder, recipe), builder.bitcast(room, ADDRESS))

    return types.none, emit


def _kind_name(kind: Any) -> str | int:
    """As `runtime` reads them."""
    if isinstance(kind, Lanes):
        return kind.count
    if isinstance(kind, Pointer):
        return f"{kind.stored.__module__}:{kind.stored.__name__}" if kind.to_records else "pointer"
    names = {types.int64: "int", types.float64: "float", types.boolean: "bool"}
    if types.unliteral(kind) not in names:
        raise TypeError(kind)
    return names[types.unliteral(kind)]


def _words(builder: Any, kind: Any, value: Any) -> list[Any]:
    if isinstance(kind, Lanes):
        extend = builder.zext if kind.bits == 1 else builder.sext
        return [extend(builder.extract_element(value, INT(n)), INT) for n in range(kind.count)]
    if isinstance(kind, Pointer):
        return [builder.ptrtoint(access(builder, value, 0), INT)]
    return [builder.bitcast(value, INT) if kind == types.float64 else as_integer(builder, value)]
