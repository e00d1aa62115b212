"""Reads a kernel's source for Python that the kernel language lacks, before numba sees it."""

import ast
import builtins
import enum
import inspect
import textwrap
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from . import sources
from .debugging import is_print
from .errors import KernelError
from .language import Const, Kernel, Record, Table
from .mistakes import place
from .rules import RULES
from .vectors import Vector

_USE_MEMORY = "use a tuple, `local_array` or a `Table`"
_LACKING: dict[tuple[type[ast.AST], ...], str] = {
    (ast.List, ast.ListComp): f"kernels have no lists; {_USE_MEMORY}",
    (ast.Dict, ast.DictComp, ast.Set, ast.SetComp): f"kernels have no dicts or sets; {_USE_MEMORY}",
    (ast.GeneratorExp, ast.Yield, ast.YieldFrom): "kernels have no generators; write a loop",
    (ast.Lambda, ast.FunctionDef, ast.ClassDef): "kernels cannot nest functions; use `@inline`",
    (ast.Try, ast.Raise, ast.With): "kernels have no exceptions; return a value, or `assert`",
    (ast.Slice,): "kernels have no slices; add to the pointer, or `load` a vector",
    (ast.Starred,): "kernels cannot unpack with `*`; name each value",
    (ast.Global, ast.Nonlocal): "kernels cannot change globals; keep state in a `Record`",
    (ast.Import, ast.ImportFrom): "kernels cannot import; do that at the top of the module",
    (ast.JoinedStr,): "kernels have no strings, except in `print` and `assert`",
}
_BUILT_INS = ("abs", "bool", "float", "int", "max", "min", "print", "range")
Finding = tuple[ast.AST, str]


def check(kernel: Kernel) -> ast.FunctionDef:
    """The kernel's syntax tree, with its file's line numbers. Raises at the first mistake."""
    lines, first = inspect.getsourcelines(kernel.function)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1).body[0]
    assert isinstance(tree, ast.FunctionDef)
    for findings in (_in_signature(kernel, tree), _Body(kernel).findings(*tree.body)):
        for node, words in findings:
            line = getattr(node, "lineno", tree.lineno)
            raise KernelError(f"{place(kernel.function.__code__.co_filename, line)}: {words}")
    return tree


def _in_signature(kernel: Kernel, tree: ast.FunctionDef) -> Iterator[Finding]:
    given = tree.args
    if given.defaults or given.kwonlyargs or given.vararg or given.kwarg:
        yield tree, "kernels have no default, keyword-only or `*` parameters; pass each value"
    for parameter in given.args:
        if parameter.annotation is None:
            yield parameter, f"`{parameter.arg}` needs an annotation, such as `int` or `Ptr[I16]`"
    if tree.returns is None:
        yield tree, f"`{tree.name}` needs a return annotation, such as `-> None` or `-> int`"
    parameters, result = kernel.annotations
    for node, kind in zip([*given.args, tree], [*parameters, result], strict=True):
        if not _is_kernel_type(kind):
            name = ast.unparse(getattr(node, "annotation", tree.returns) or tree)
            yield node, f"kernels have no type `{name}`; use a number, a `Ptr` or a `Record`"
        if kernel.exported and kind in (Vector, Const):
            yield node, "only an `@inline` function can pass a `Vector` or take a `Const`"


def _is_kernel_type(kind: Any) -> bool:
    if isinstance(kind, type) and issubclass(kind, Record):
        return True
    origin = getattr(kind, "__origin__", None)
    return kind in (int, float, bool, None, Vector) or origin not in (None, list, dict, set)


class _Body:
    def __init__(self, kernel: Kernel) -> None:
        self._module = kernel.function.__module__
        code = kernel.function.__code__
        self._globals = vars(builtins) | kernel.function.__globals__
        self._locals = {*code.co_varnames, *code.co_cellvars}

    def findings(self, *nodes: ast.AST) -> Iterator[Finding]:
        for node in nodes:
            if words := self._fault(node):
                yield node, words
            yield from self.findings(*_computed_parts(node))

    def _fault(self, node: ast.AST) -> str | None:
        match node:
            case ast.Name(id=name) if name not in self._locals:
                return self._fault_in_global(name)
            case ast.Call() if not is_print(node):
                return self._fault_in_call(node)
            case ast.Constant(value=str() | bytes()):
                return _LACKING[ast.JoinedStr,]
            case ast.BinOp(op=ast.Pow()) | ast.AugAssign(op=ast.Pow()):
                return "kernels have no `**`; multiply, or shift"
            case ast.Compare(ops=ops) if any(isinstance(op, ast.In | ast.NotIn) for op in ops):
                return "kernels have no `in`; compare with `==` and `or`"
        return next((words for kinds, words in _LACKING.items() if isinstance(node, kinds)), None)

    def _fault_in_call(self, node: ast.Call) -> str | None:
        name = getattr(node.func, "id", "")
        callee = None if name in self._locals else self._globals.get(name)
        if words := next(self.findings(node.func), (node, None))[1]:
            return words
        if node.keywords:
            return f"kernels have no keyword arguments; pass `{node.keywords[0].arg}` by position"
        if isinstance(callee, type) and issubclass(callee, Record):
            return f"kernels cannot construct a record; use `local({name})` and set its fields"
        if isinstance(callee, enum.EnumMeta):
            return f"kernels cannot call `{name}`; its members are plain integers there"
        wanted = 2 if callee in (min, max) else None
        if isinstance(callee, Kernel):
            wanted = callee.function.__code__.co_argcount
        if wanted not in (None, len(node.args)):
            return f"`{name}` takes {wanted} argument{'s' * (wanted != 1)}, not {len(node.args)}"
        return None

    def _fault_in_global(self, name: str) -> str | None:
        if name not in self._globals:
            return f"`{name}` is not defined"
        value = self._globals[name]
        if isinstance(value, Kernel):
            home = value.function.__module__
            found = home in sources.callees(self._module)
            return None if found else f"import `{name}` by a top-level `from .module import` line"
        if isinstance(value, ModuleType):
            return f"kernels cannot use {value.__name__}; write a loop, or fill a `Table` with it"
        if value is vars(builtins).get(name) and name not in _BUILT_INS:
            return f"kernels have no `{name}`; the built-ins are {', '.join(_BUILT_INS)}"
        if inspect.isroutine(value) and value not in RULES and name not in _BUILT_INS:
            return f"`{name}` is plain Python, which kernels cannot call; mark it `@inline`"
        known = int | float | tuple | type | Table
        if not (isinstance(value, known) or callable(value)):
            return f"kernels cannot read `{name}`, a {type(value).__name__}; make it a `Table`"
        return None


def _computed_parts(node: ast.AST) -> list[ast.AST]:
    """A node's children, less the docstrings, annotations and messages that are never run."""
    match node:
        case ast.Expr(value=ast.Constant()) | ast.Constant():
            return []
        case ast.Assert():
            return [node.test]
        case ast.AnnAssign():
            return [part for part in (node.target, node.value) if part]
        case ast.Call() if is_print(node):
            parts = [part for a in node.args for part in getattr(a, "values", [a])]
            values = [p.value if isinstance(p, ast.FormattedValue) else p for p in parts]
            return [value for value in values if not isinstance(value, ast.Constant)]
    return list(ast.iter_child_nodes(node))
