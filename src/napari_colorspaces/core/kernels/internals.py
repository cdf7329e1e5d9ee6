"""All that we use of numba beyond its documented interface, each part with a fallback."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from napari_colorspaces.core.progress import COMPILING, report

OPTIONS: dict[str, object] = {"error_model": "numpy"}
"""For the compiler. Without numba's runtime and C wrappers, kernels compile and run sooner."""

_PACKAGE = __name__.partition(".")[0]

with suppress(ImportError):
    from numba.core.cpu import CPUTargetOptions

    _LEAN = {"_nrt": False, "no_cfunc_wrapper": True}
    OPTIONS |= {name: value for name, value in _LEAN.items() if hasattr(CPUTargetOptions, name)}

# Without this, a first use is as slow but not explained.
with suppress(ImportError, AttributeError):
    from numba.core import event

    class _Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            # It hears of everyone's functions, and a jitclass's constructor has no module.
            function = getattr(started.data.get("dispatcher"), "py_func", None)
            if str(getattr(function, "__module__", "")).startswith(_PACKAGE):
                report(COMPILING)

        def on_end(self, ended: object) -> None:
            pass

    event.register("numba:compile", _Announcer())


def load_lightly(dispatcher: Any) -> None:
    """Let a kernel load from the cache without numba first importing all that it can compile.

    That takes a third of a short script's time, and only code that allocates needs it.
    """
    with suppress(AttributeError):
        cache = dispatcher._cache
        usual, light = cache.load_overload, cache._load_overload

        def load(*arguments: object) -> object:
            try:
                return light(*arguments)
            except Exception:
                return usual(*arguments)

        if "_nrt" in OPTIONS:
            cache.load_overload = load
