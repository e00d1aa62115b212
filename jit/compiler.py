"""Compiles one module's kernels to machine code. Runs in a process of its own.

numba types and lowers each function once; calls between kernels stay calls by symbol. LLVM then
optimises the module as a whole, once. `njit` would optimise every callee again in each caller.
There is no reference counting, no Python object and no exception in the result.
"""

import enum
import functools
import importlib
import operator
import os
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import (
    callconv,
    compiler,
    cpu,
    errors,
    funcdesc,
    ir_utils,
    lowering,
    postproc,
    ssa,
    targetconfig,
    types,
)
from numba.core import ir as numba_ir
from numba.core.typed_passes import PreLowerStripPhis, type_inference_stage
from numba.core.typing.context import Context
from numba.core.typing.templates import signature as make_signature
from numba.extending import models, register_model

from . import mistakes
from .debugging import with_debugging
from .errors import KernelError
from .language import Const, Kernel, Record
from .memory import Mistake, call, type_of
from .rules import RULES
from .subset import check
from .target import Target, host
from .vector_rules import Lanes
from .vectors import TargetLanes, Vector


@functools.cache
def _target() -> Target:
    """This machine, unless the command line names a platform, or gives all a `Target`'s fields."""
    if len(sys.argv) == 1:
        return host()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return Target.baseline(sys.argv[1]) if len(sys.argv) == 2 else Target(*sys.argv[1:])


class Known(types.Dummy):
    """The type of a global that matters only while compiling: a function or an annotation."""

    def __init__(self, value: Any) -> None:
        self.value = value
        super().__init__(f"Known({getattr(value, 'symbol', value)})")

    @property
    def key(self) -> Any:
        return self.value

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        return context.resolve_function_type(self, arguments, keywords)


register_model(Known)(models.OpaqueModel)


def _rule_for(function: Any, arguments: tuple[Any, ...]) -> Any:
    """The result type and emitter of a primitive operation, or None if it is not ours."""
    for rule in RULES.get(function, ()):
        try:
            if found := rule(*arguments):
                return found
        except (AttributeError, TypeError):  # a rule takes its arguments' kinds for granted
            raise Mistake(mistakes.misuse(function, arguments)) from None
    return None


def _named(function: Any) -> Any:
    if isinstance(function, Known):
        return function.value
    return function.typing_key if isinstance(function, types.Function) else function


class Typing(Context):
    def resolve_value_type(self, val: Any) -> Any:
        is_annotation = hasattr(val, "__metadata__") or (
            isinstance(val, type) and issubclass(val, Record)
        )
        if is_annotation or isinstance(val, Kernel) or (callable(val) and val in RULES):
            return Known(val)
        return super().resolve_value_type(val)

    def resolve_function_type(self, func: Any, args: Any, kws: Any) -> Any:
        return self._resolve(func, tuple(args))

    @functools.cache  # noqa: B019 (there is one context, and it lives as long as the process)
    def _resolve(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        target = _named(function)
        if isinstance(target, Kernel):
            return _signature(target, arguments)
        if found := _rule_for(target, arguments):
            return make_signature(found[0], *arguments)
        if not mistakes.numba_may_do(target, arguments):
            raise Mistake(mistakes.misuse(target, arguments))
        return super().resolve_function_type(self.numba_type(function), arguments, {})

    def numba_type(self, function: Any) -> Any:
        """numba's own type for an operator or built-in that we also define."""
        known = isinstance(function, Known)
        return super().resolve_value_type(function.value) if known else function

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        if not _rule_for(operator.setitem, (target, index, value)):
            raise Mistake(mistakes.wrong_store(target, index, value))
        return make_signature(types.none, target, index, value)


class Emitting(cpu.CPUContext):
    def get_function(self, fn: Any, sig: Any, _firstcall: bool = True) -> Any:
        target = _named(fn)
        if isinstance(target, Kernel):
            return lambda builder, values, loc=None: _call(builder, target, sig, values)
        if found := _rule_for(target, tuple(sig.args)):
            emit = found[1]
            if found[0] == types.none:
                return lambda b, values, loc=None: (emit(b, *values), self.get_dummy_value())[1]
            return lambda builder, values, loc=None: emit(builder, *values)
        return super().get_function(TYPING.numba_type(fn), sig, _firstcall)

    def post_lowering(self, mod: Any, library: Any) -> None:
        """Link none of numba's run-time library."""

    def get_constant_generic(self, builder: Any, ty: Any, val: Any) -> Any:
        if isinstance(ty, Known):
            return self.get_dummy_value()
        return super().get_constant_generic(builder, ty, val)


class Lower(lowering.Lower):
    def lower_inst(self, inst: Any) -> Any:
        self.module.place = mistakes.place(inst.loc.filename, inst.loc.line)
        return super().lower_inst(inst)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """As numba's, without its three slow tries for a version with constant operands."""
        signature = self.fndesc.calltypes[expr]
        operands = map(self._cast_var, (expr.lhs, expr.rhs), signature.args)
        emit = self.context.get_function(TYPING.resolve_value_type(op), signature)
        result = emit(self.builder, list(operands))
        return self.context.cast(self.builder, result, signature.return_type, resty)


TYPING = Typing()
TARGET: Any = Emitting(TYPING, "cpu")
TARGET.refresh()
TARGET = TARGET.subtarget(
    enable_nrt=False, error_model=callconv.create_error_model("numpy", TARGET)
)


def _signature(kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
    _checked_source(kernel)
    parameters, result = kernel.annotations
    kinds = tuple(
        given if wanted in (Vector, Const) else type_of(wanted)
        for wanted, given in zip(parameters, arguments, strict=True)
    )
    for index, (wanted, given, kind) in enumerate(zip(parameters, arguments, kinds, strict=True)):
        needed = {Vector: Lanes, Const: types.Literal}.get(wanted, types.Type)
        if not (isinstance(given, needed) and TYPING.can_convert(given, kind)):
            raise Mistake(mistakes.wrong_argument(kernel, index, given))
    returns = type_of(result) if kernel.exported else _instance(kernel, kinds).result
    return make_signature(returns, *kinds)


def _call(builder: Any, kernel: Kernel, signature: Any, values: Any) -> Any:
    symbol = kernel.symbol
    if not kernel.exported:
        instance = _instance(kernel, signature.args)
        symbol = instance.symbol
        builder.module.inlined.append(instance)
    return call(builder, symbol, TARGET.get_value_type(signature.return_type), *values)


def _fold_constants(function: Any) -> None:
    """Turn `Mode.FRAME` and `LANES` into plain integer constants."""
    for block in function.blocks.values():
        for statement in block.find_insts(numba_ir.Assign):
            value = statement.value
            if isinstance(value, numba_ir.Global) and isinstance(value.value, TargetLanes):
                statement.value = numba_ir.Const(_target().lanes, value.loc)
            elif isinstance(value, numba_ir.Expr) and value.op == "getattr":
                owner = function._definitions[value.value.name][0]
                if isinstance(owner, numba_ir.Global) and isinstance(owner.value, enum.EnumMeta):
                    statement.value = numba_ir.Const(
                        int(getattr(owner.value, value.attr)), value.loc
                    )


def _index(function: Any) -> None:
    """Bring numba's tables of definitions and live variables up to date after a rewrite."""
    function._definitions = ir_utils.build_definitions(function.blocks)
    postproc.PostProcessor(function).run()


class _Abort(BaseException):
    """Carries a callee's mistake past numba, which would blame the caller for any Exception."""


@functools.cache
def _checked_source(kernel: Kernel) -> Any:
    try:
        return check(kernel)
    except KernelError as error:
        raise _Abort(str(error)) from None


class Instance:
    """One kernel for one set of argument types, as LLVM text. numba takes it for its library."""

    def __init__(self, kernel: Kernel, kinds: tuple[Any, ...]) -> None:
        self.symbol = kernel.symbol if kernel.exported else f"{kernel.symbol}{kinds}"
        try:
            self._build(kernel, kinds)
        except (errors.NumbaError, errors.UnsupportedBytecodeError, NotImplementedError) as error:
            raise _Abort(mistakes.explain(error, kernel)) from None

    def _build(self, kernel: Kernel, kinds: tuple[Any, ...]) -> None:
        function = compiler.run_frontend(with_debugging(kernel.function, _checked_source(kernel)))
        _fold_constants(function)
        function = ssa.reconstruct_ssa(function)
        _index(function)
        declared = kernel.annotations[1]
        result = None if "Vector" in repr(declared) else type_of(declared)
        typed = type_inference_stage(TYPING, TARGET, function, kinds, result)
        self.result = typed.return_type
        function = PreLowerStripPhis()._strip_phi_nodes(function)
        _index(function)
        description = funcdesc.PythonFunctionDescriptor.from_specialized_function(
            function, typed.typemap, self.result, typed.calltypes, TARGET.mangler, False, False, ()
        )
        with TARGET.push_code_library(self):
            Lower(TARGET, self, description, function, metadata={}).lower()
        self._wrap(description, kinds, kernel.exported)
        self.text = str(self.module)
        self.inlined = self.module.inlined

    def create_ir_module(self, name: str) -> Any:
        self.module: Any = ir.Module(name)
        self.module.inlined = []
        self.module.features = _target().features
        return self.module

    def add_ir_module(self, module: Any) -> None:
        pass

    def _wrap(self, description: Any, kinds: tuple[Any, ...], exported: bool) -> None:
        """Hide numba's calling convention behind C's."""
        inner = self.module.get_global(description.mangled_name)
        inner.linkage = "internal"
        inner.attributes.add("alwaysinline")
        plain = [TARGET.get_value_type(kind) for kind in (self.result, *kinds)]
        outer = self.module.globals.get(self.symbol) or ir.Function(
            self.module, ir.FunctionType(plain[0], plain[1:]), self.symbol
        )
        outer.attributes.add("nounwind")
        outer.attributes.add("noinline" if exported else "alwaysinline")
        if self.result == types.boolean:
            outer.return_value.add_attribute("zeroext")
        builder = ir.IRBuilder(outer.append_basic_block())
        _, value = TARGET.call_conv.call_function(builder, inner, self.result, kinds, outer.args)
        builder.ret(value)


_instance = functools.cache(Instance)


def optimised_module(name: str) -> Any:
    """The LLVM code of a module's exported kernels, with all that they inline."""
    exported = [
        value
        for value in vars(importlib.import_module(name)).values()
        if isinstance(value, Kernel) and value.exported and value.function.__module__ == name
    ]
    for kernel in exported:
        _checked_source(kernel)
    instances = [_instance(k, tuple(map(type_of, k.annotations[0]))) for k in exported]
    for instance in instances:
        instances += [
            callee for callee in dict.fromkeys(instance.inlined) if callee not in instances
        ]
    machine = _target().machine()
    module = llvm.parse_assembly("")
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    for instance in instances:
        part = llvm.parse_assembly(instance.text)
        part.triple = module.triple
        part.data_layout = module.data_layout
        module.link_in(part)
    public = {kernel.symbol for kernel in exported}
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in public:
            value.linkage = "internal"
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = False  # vectors are explicit
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return module


def compile_module(name: str) -> bytes:
    return _target().machine().emit_object(optimised_module(name))


def numba_flags() -> Any:
    """The context in which `compile_module` must run."""
    flags: Any = compiler.Flags()
    flags.nrt = False
    return targetconfig.ConfigStack().enter(flags)


def serve(make_code: Callable[[str], bytes]) -> None:
    """Answer each module name on standard input with a length and that much code."""
    # Loops are short: unrolling those of unknown length costs more than it saves.
    llvm.set_option("svmc", "-unroll-runtime=false")
    llvm.set_option("svmc", "-unroll-allow-partial=false")
    llvm.set_option("svmc", "-unroll-threshold=600")
    # The answers get a channel of their own, so that a module may print as it is imported.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with numba_flags():
        for line in sys.stdin:
            try:
                code = make_code(line.strip())
            except _Abort as mistake:
                sys.stdout.flush()
                sys.exit(str(mistake))
            answers.write(len(code).to_bytes(4, "big") + code)
            answers.flush()


if __name__ == "__main__":
    serve(compile_module)
