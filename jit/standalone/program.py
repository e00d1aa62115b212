"""Joins a module's kernels, and all that they call, into one object file for a target."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import astuple
from typing import Any

from .. import cache, sources
from ..build import Compiler, build
from ..errors import KernelError
from ..language import Kernel
from ..loader import Progress
from ..modes import CHECKED, INTERPRETED
from ..target import Target, host, llvm

WASM = Target(
    "wasm32-unknown-unknown",
    "generic",
    "+simd128,+bulk-memory,+sign-ext,+nontrapping-fptoint",
    "jitlink",
)
_COMPILER = f"{__package__}.compiler"
_WASM_RULES = f"{__package__}.wasm_rules"


def native_target(cpu: str) -> Target | None:
    """This platform with "any" CPU, one with "avx2", or "this" one. None: it has no such CPU."""
    triple = host().triple
    if cpu == "this":
        return host()
    if not triple.startswith("x86_64"):
        return Target.baseline(triple) if cpu == "any" else None
    name, features = {"any": ("x86-64", "+sse2"), "avx2": ("x86-64-v3", "+sse2,+avx2")}[cpu]
    return Target(triple, name, features, host().linker)


def _key(name: str, target: Target, *modules: str) -> str:
    """A name in the cache for what is made from these modules."""
    code = sources.digest(*modules, _COMPILER, *[_WASM_RULES] * (target == WASM))
    build = repr((code, sources.compiler_digest(), target, llvm().llvm_version_info))
    return f"{name}-{hashlib.sha256(build.encode()).hexdigest()[:24]}"


def cached(maker: str, target: Target, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, kept for as long as the module `maker` and its imports stay the same."""
    if CHECKED or INTERPRETED:
        raise KernelError("a standalone build cannot have SVMC_CHECK_BOUNDS or SVMC_INTERPRET")
    key = _key(maker, target, maker)
    code = cache.read(key)
    if code is None:
        with cache.exclusive(f"{maker}.{target.triple}"):
            code = cache.read(key) or make()
            cache.write(key, code)
    return code


def _bitcode(root: str, target: Target, progress: Progress | None) -> list[bytes]:
    modules = sources.with_kernels(sources.callees(root))
    keys = {name: _key(name, target, name) for name in modules}
    found = cache.read_all(keys)
    if missing := {name: key for name, key in keys.items() if name not in found}:
        found.update(
            build(missing, progress, lambda: Compiler(*astuple(target), program=_COMPILER))
        )
    return [found[name] for name in modules]


def machine_for(target: Target) -> Any:
    llvm().initialize_all_targets()
    llvm().initialize_all_asmprinters()
    reloc = "static" if target == WASM else "pic"
    platform = llvm().Target.from_triple(target.triple)
    return platform.create_target_machine(target.cpu, target.features, 2, reloc, "small")


def object_code(
    root: str, exports: Mapping[str, Kernel], target: Target, progress: Progress | None
) -> bytes:
    """It defines only the names of `exports`, whose kernels `root` must have or call."""
    machine = machine_for(target)
    first, *others = map(llvm().parse_bitcode, _bitcode(root, target, progress))
    for other in others:
        first.link_in(other)
    names = {kernel.symbol: name for name, kernel in exports.items()}
    for value in (*first.functions, *first.global_variables):
        if value.name in names:
            value.name = names[value.name]
            if "windows" in target.triple:
                value.storage_class = "dllexport"
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm().create_new_module_pass_manager()
    passes.add_constant_merge_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(first, llvm().create_pass_builder(machine, llvm().create_pipeline_tuning_options()))
    return machine.emit_object(first)
