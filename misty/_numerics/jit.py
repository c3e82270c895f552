"""numba's options, set in one place.

Kernels are serial and release the GIL; `threads.py` spreads them over cores. Unlike numba's
own threading, that is safe to fork and to call from several threads at once.

numba renews a cached kernel only when its own file changes, so a kernel calls only kernels of the
same file.
"""

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with exact floating-point rules."""
    return _compile(function)


def vector_kernel(function: _Function) -> _Function:
    """Compile with leave to reorder and fuse arithmetic, which vector instructions need."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def bare_kernel(function: _Function) -> _Function:
    """Compile a `kernel` that makes no array, and so counts no references: quicker in both ways."""
    return _compile(function, _nrt=False)


def inner_kernel(function: _Function) -> _Function:
    """Compile a `bare_kernel` that only kernels may call. It is cached as a part of them."""
    return cast(_Function, _njit(_nrt=False, no_cpython_wrapper=True)(function))


def _njit(**options: Any) -> Any:
    return numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)


def _compile(function: _Function, **options: Any) -> _Function:
    compiled = _njit(**options)(function)
    if not numba.config.DISABLE_JIT:
        try:
            compiled.enable_caching()
        except RuntimeError:  # Neither the install nor the home folder can be written.
            _cache_in_temporary_folder(compiled)
        if compiled.stats.cache_path:
            compiled.compile = _one_process_at_a_time(compiled)
    return cast(_Function, compiled)


def _one_process_at_a_time(compiled: Any) -> Callable[[Any], Any]:
    """Make jobs that start together wait for one to compile, and then load what it cached."""
    compile_or_load, name = compiled.compile, f"{compiled.__module__}.{compiled.__name__}"

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as held:
            compiled.targetctx.refresh()  # numba's slow start needs no turn.
            with suppress(OSError, ImportError):  # With no locks, each compiles for itself.
                import fcntl

                # A kernel compiles those that it calls. None calls itself, so none waits for ever.
                lock = Path(compiled.stats.cache_path, f"{name}.lock")
                fcntl.flock(held.enter_context(lock.open("a")), fcntl.LOCK_EX)
            return compile_or_load(signature)

    return compile_in_turn


def _cache_in_temporary_folder(compiled: Any) -> None:
    folder = Path(tempfile.gettempdir()) / f"misty-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid == os.getuid():  # Never load code that another user put there.
        numba.config.CACHE_DIR = str(folder)
        compiled.enable_caching()
