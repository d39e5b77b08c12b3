"""The one place that compiles kernels and caches them.

A kernel is stored as machine code that calls nothing outside itself, so loading one needs no
numba. Its file name is a digest of the program, our source, the compilers and the CPU, and it
carries a checksum. So a cache can be shared by many processes on unlike machines, and a stale or
damaged entry is never run. numba's own cache promises none of this.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib
import os
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import llvmlite.binding as llvm
import numpy as np
import platformdirs
from numpy.typing import NDArray

from ssr_core.files import source_digest, write_atomically
from ssr_core.kernels.program import Program
from ssr_core.model.network import digest

_ENTRY = "ssr_kernel"
_CHECKSUM_BYTES = 32

# Modules of this package.
Loop = Literal[
    "driver",
    "splitting",
    "patchwise",
    "exact_path",
    "langevin_path",
    "reduced_path",
    "elimination",
    "dense",
]


class Kernel:
    """A compiled loop, whose arguments are addresses and integers. It releases the GIL."""

    def __init__(self, machine_code: bytes) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()
        self._run = ctypes.CFUNCTYPE(ctypes.c_int64)(self._engine.get_function_address(_ENTRY))

    def __call__(self, *arguments: int) -> int:
        return int(self._run(*map(ctypes.c_int64, arguments)))


def aligned_zeros(size: int, kind: type[np.int64 | np.float64]) -> NDArray[Any]:
    """Memory for a kernel. A vector or patch that straddles two 64-byte cache lines is slower."""
    padded = np.zeros(size + 8, dtype=kind)
    return padded[-padded.ctypes.data % 64 // 8 :][:size]


@functools.cache
def load_kernel(loop: Loop, program: Program | None) -> Kernel:
    """A loop specialised to a program, from a cache if it is there."""
    tools = [version("numba"), version("llvmlite"), llvm.get_process_triple(), *target_cpu()]
    source = source_digest("kernels/*.py", "model/*.py")
    name = digest([loop, repr(program), source, tools])[:32] + ".kernel"
    path = Path(os.environ.get("SSR_CACHE_DIR") or platformdirs.user_cache_dir("ssr"), name)
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, machine_code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(machine_code).digest() == checksum:
            return Kernel(machine_code)
    machine_code = _compile(loop, program)
    with contextlib.suppress(OSError):  # with nowhere to write, each process compiles its own
        write_atomically(path, hashlib.sha256(machine_code).digest() + machine_code)
    return Kernel(machine_code)


def target_cpu() -> tuple[str, str]:
    """The name and features of the CPU to compile for, obeying numba's variables."""
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


@functools.cache
def register_width() -> int:
    """The floats in one of that CPU's vector registers."""
    features = target_cpu()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


def _target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = target_cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, jit=True)


def _compile(loop: Loop, program: Program | None) -> bytes:
    # Imported only now, because numba is slow to load.
    function = importlib.import_module(f"ssr_core.kernels.{loop}").compile_kernel(program)
    # Registers spill to the stack, and a spill that straddles two cache lines is slow to read back.
    text = re.sub(r"(?m)^(define .*?)( \{)$", r"\1 alignstack(64)\2", function.inspect_llvm())
    module = llvm.parse_assembly(text)
    module.get_function(function.native_name).name = _ENTRY
    module.link_in(_stand_ins(module))
    return bytes(_target_machine().emit_object(module))


def _stand_ins(module: llvm.ModuleRef) -> llvm.ModuleRef:
    """Definitions of what numba calls to report an exception, which no kernel raises.

    One symbol that a process without numba cannot resolve would leave all the others unresolved.
    """

    def is_missing(symbol: llvm.ValueRef) -> bool:
        return bool(
            symbol.is_declaration and symbol.name.startswith(("Py", "_Py", "numba_", "NRT_"))
        )

    lines = ["declare void @llvm.trap()"]
    for function in filter(is_missing, module.functions):
        lines.append(f"define void @{function.name}() {{ call void @llvm.trap() unreachable }}")
    for variable in filter(is_missing, module.global_variables):
        lines.append(f"@{variable.name} = global i64 0")
    stand_ins = llvm.parse_assembly("\n".join(lines))
    stand_ins.triple, stand_ins.data_layout = module.triple, module.data_layout
    return stand_ins
