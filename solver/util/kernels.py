"""The decorator of every numba kernel, with a cache on disk that cannot serve stale code.

numba keeps a kernel until its own file changes, although the kernels and constants that it uses
from other files are compiled into it. Here an entry is named by a digest of all that goes into it.
Each signature has its own entry, so processes that compile side by side never mix them up.
"""

import atexit
import hashlib
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import caching, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from .clock import paused

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}  # their versions stand for their code


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, and cached."""
    if function is None:
        return lambda function: kernel(function, **options)
    options = {"nogil": True, "no_cfunc_wrapper": True, **options}
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves the function as it is
        dispatcher._cache = _Cache(dispatcher)
        dispatcher.compile = dispatcher._cache.compile
    return dispatcher


def compiled_count() -> int:
    """The entries in the cache, of all processes."""
    return sum(1 for _ in cache_folder().glob("*.nbc"))


class _Cache(caching.NullCache):
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._compile = dispatcher, dispatcher.compile
        self._names: dict[Any, str] = {}

    def compile(self, signature: Any) -> Any:
        """Load the kernel, or else compile it off the clock, unless another process is at it."""
        stem = cache_folder() / self._name(signature)
        if Path(f"{stem}.1.nbc").exists():
            return self._compile(signature)
        from filelock import FileLock

        with paused(), global_compiler_lock, ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # unlocked, it is at worst done twice
                held.enter_context(FileLock(f"{stem}.lock"))
            return self._compile(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own would first import all that it can compile, and scipy.linalg with it.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._entry(signature)._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk need not end the run
            self._entry(signature).save_overload(signature, compiled)

    def _entry(self, signature: Any) -> caching.FunctionCache:
        entry = caching.FunctionCache(self._dispatcher.py_func)
        entry._cache_file = caching.IndexDataCacheFile(cache_folder(), self._name(signature), "")
        return entry

    def _name(self, signature: Any) -> str:
        if signature not in self._names:
            processor = self._dispatcher.targetctx.codegen().magic_tuple()
            parts = [sys.version, numba.__version__, np.__version__, repr(processor)]
            parts += _described((self._dispatcher, signature), set())
            digest = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:24]
            self._names[signature] = f"{self._dispatcher.__name__}-{digest}"
        return self._names[signature]


@cache
def cache_folder() -> Path:
    """In numba's own choice of folder, or directly in NUMBA_CACHE_DIR, which installs may share."""
    try:
        folder = Path(caching.FunctionCache(kernel).cache_path)
    except RuntimeError:
        # A folder of this process alone, since numba runs whatever it finds there.
        private = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="evenreach-")
        atexit.register(shutil.rmtree, private, ignore_errors=True)
        numba.core.config.reload_config()
        log.warning(
            "There is no writable folder for the compiled solvers, so each run compiles them "
            "anew. Set NUMBA_CACHE_DIR to a folder that you can write in."
        )
        return Path(private)
    chosen = numba.core.config.CACHE_DIR  # type: ignore[attr-defined]
    return folder.parent if chosen and folder.parent == Path(chosen) else folder


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    """Text that changes whenever the value would compile to other code."""
    if isinstance(value, Dispatcher):
        function = value.py_func
        yield f"{function.__module__}.{function.__qualname__}"
        if id(value) not in seen:
            seen.add(id(value))
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            used = _globals_used(function.__code__, vars(sys.modules[function.__module__]))
            options = sorted(value.targetoptions.items())
            parts = (function.__code__, function.__defaults__, options, cells, used)
            yield from _described(parts, seen)
    elif isinstance(value, CodeType):
        parts = (value.co_code, value.co_consts, value.co_names, value.co_varnames)  # type: ignore[assignment]
        yield from _described(parts, seen)
    elif isinstance(value, types.BaseTuple):
        yield from _described((getattr(value, "instance_class", None), [*cast(Any, value)]), seen)
    elif isinstance(value, tuple | list | set | frozenset):
        yield f"{getattr(value, '_fields', len(value))}"
        for item in sorted(value, key=repr) if isinstance(value, set | frozenset) else value:
            yield from _described(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, type) and issubclass(value, tuple):
        yield f"{value.__module__}.{value.__name__}{getattr(value, '_fields', '')}"
        yield from _described(list(getattr(value, "_field_defaults", {}).items()), seen)
    else:
        # An intrinsic, an overloaded function or a numba type of our own goes by its whole file.
        home = getattr(getattr(value, "_defn", value), "__module__", None) or "builtins"
        if home.partition(".")[0] not in _LIBRARIES:
            yield _source(home)
        yield getattr(value, "__name__", None) or repr(value)


def _globals_used(code: CodeType, namespace: dict[str, Any]) -> list[Any]:
    """The values of the global names in a function, and of the attributes of its own modules."""
    used = [namespace[name] for name in code.co_names if name in namespace]
    for module in used:
        if isinstance(module, ModuleType) and module.__name__.partition(".")[0] not in _LIBRARIES:
            inner = (vars(module)[name] for name in code.co_names if name in vars(module))
            used += [value for value in inner if not any(value is other for other in used)]
    nested = (const for const in code.co_consts if isinstance(const, CodeType))
    return used + [value for inner in nested for value in _globals_used(inner, namespace)]


@cache
def _source(module: str) -> str:
    return Path(cast(str, sys.modules[module].__file__)).read_text("utf-8")
