"""Loops for which NumPy is the wall. Numba compiles each on first use, and keeps it on disk."""

import gc
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

# Sums may be reordered, so that they fit vector registers; that saves 5 to 15% of an assembly. NaN
# and infinity keep their meaning. Some kernels index by np.uint64, which spares Numba's test for
# negative indices and a sixth of the time of a solve by multigrid.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}
# A kernel that calls none of these counts no references to arrays, and compiles a fifth faster.
# So those of a first solve get their work arrays as arguments.
_ALLOCATORS = {"empty", "zeros", "ones", "full", "empty_like", "zeros_like", "arange", "copy"}
_ALLOCATORS |= {"dot"}  # even with a place for the result, Numba wants to count for it
_TYPES = {"f": "float64", "i": "int64", "h": "int32"}
_lock = threading.Lock()
_helpers: list[Callable[..., Any]] = []


class Kernel:
    """A function of arrays, with one compiled form whatever their types and layouts."""

    def __init__(self, function: Callable[..., Any], arguments: list[str], patience: int) -> None:
        self._function, self._arguments, self._patience = function, arguments, patience
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        converted = [
            given
            if code[0].isupper() or code[1] == "0"
            else np.ascontiguousarray(given, _TYPES[code[0]])
            for given, code in zip(arguments, self._arguments, strict=True)
        ]
        if self._patience > 0:
            self._patience -= len(converted[0])
        if self._patience > 0:
            return self._function(*converted)
        return (self._compiled or self._compile())(*converted)

    def _compile(self) -> Callable[..., Any]:
        with _lock, _no_collection(), _announced():
            if self._compiled is None:
                self._compiled = _machine_code(self._function, self._arguments)
        return self._compiled


def _machine_code(function: Callable[..., Any], arguments: list[str]) -> Callable[..., Any]:
    import numba

    from .pipeline import Pipeline

    def type_of(code: str) -> Any:
        item, axes = numba.from_dtype(np.dtype(_TYPES[code[0].lower()])), int(code[1])
        return numba.types.Array(item, axes, "C", readonly=code[0].islower()) if axes else item

    signature = tuple(map(type_of, arguments))
    options: dict[str, Any] = _OPTIONS | {"pipeline_class": Pipeline}
    _define_prefetch()
    while _helpers:
        numba.extending.register_jitable(**options)(_helpers.pop())
    options["_nrt"] = not _ALLOCATORS.isdisjoint(function.__code__.co_names)
    try:
        return _cached(function, signature, options)
    except (RuntimeError, OSError):  # there is no folder to keep it in
        return numba.njit(signature, **options)(function)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Numba makes millions of objects, and to search them for cycles takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _announced() -> AbstractContextManager[None]:
    """Numba sends this event only if it has found no copy on disk."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            _announce()

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


@cache
def _announce() -> None:
    with suppress(OSError, ValueError):  # a closed stream is no reason to fail
        print(
            "skfem-vem: compiling loops for their first use; this takes a few seconds.",
            file=sys.stderr,
        )


def _cached(
    function: Callable[..., Any], signature: tuple[Any, ...], options: dict[str, Any]
) -> Callable[..., Any]:
    """Load a kernel from Numba's cache, or compile it into that.

    Numba trusts its files, and crashes on damaged machine code, so each has a checksum beside it.
    """
    import numba

    # Numba names the files after the function, and watches only that function's source file.
    ordered = {key: sorted(v) if isinstance(v, set) else v for key, v in options.items()}
    settings = [ordered, getattr(numba.config, "BOUNDSCHECK", None)]
    sources = Path(__file__).read_bytes() + Path(__file__).with_name("pipeline.py").read_bytes()
    recipe = _checksum(sources + repr(settings).encode())
    function.__qualname__ = f"{function.__name__}_{recipe.decode()}"
    kernel = numba.njit(cache=True, **options)(function)
    if kernel is function:  # NUMBA_DISABLE_JIT
        return kernel
    folder, pattern = Path(kernel.stats.cache_path), f"*.{function.__qualname__}-*.nb[ic]"
    for file in folder.glob(pattern):
        if not _is_intact(file):
            file.unlink(missing_ok=True)
    kernel.compile(signature)
    kernel.disable_compile()
    for file in folder.glob(pattern) if kernel.stats.cache_misses else ():
        with suppress(OSError):
            Path(f"{file}.crc").write_bytes(_checksum(file.read_bytes()))
    return kernel


def _checksum(data: bytes) -> bytes:
    return b"%08x" % zlib.crc32(data)


def _is_intact(file: Path) -> bool:
    with suppress(OSError):
        return Path(f"{file}.crc").read_bytes() == _checksum(file.read_bytes())
    return False


def prefetch(array: np.ndarray, position: int) -> None:
    """In a kernel, ask the memory for an item of an array, without waiting for it.

    The position is flat, and may be out of range. On 100,000 Voronoi cells at degrees 1 and 2 this
    saves a quarter of an assembly: placing quadrature points is 3 times as fast, adding local
    matrices 2.2 times, and finding the pattern 1.2 times. Numba has no such function of its own.
    """


@cache
def _define_prefetch() -> None:
    from llvmlite import ir
    from numba import extending, types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, arguments[1:]), ir.IntType(8).as_pointer())
        # For reading, into the nearest cache, as data.
        operands = [address, *map(ir.IntType(32), (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), operands
        )

    extending.type_callable(prefetch)(lambda _: lambda array, position: types.void)
    extending.lower_builtin(prefetch, types.Array, types.Integer)(emit)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let the kernels of the same file call this. The copies on disk follow only their own file."""
    _helpers.append(function)
    return function


def compiled(arguments: str, patience: int = 0) -> Callable[[Callable[..., Any]], Kernel]:
    """Each argument is a letter and its number of axes. Capitals mark those that are written to.

    The letters are ``f`` for floats, ``i`` and ``h`` for indices of 64 and 32 bits.

    Python runs the function itself until the lengths of its first argument add up to ``patience``.
    That is only for kernels whose results do not depend on the order of sums.
    """
    return lambda function: Kernel(function, arguments.split(), patience)
