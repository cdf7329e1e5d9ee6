"""Check in the generated code that the kernels of the benchmark's jobs use vector instructions.

    python benchmarks/vectors.py

It prints the widest vector arithmetic in each kernel that asks for it with `vectorize()`.
"""

import gc
import os
import re
import tempfile

from common import heading, row, tiled_image

ARITHMETIC = re.compile(
    r"= (?:f?add|f?sub|f?mul|fdiv|[if]cmp|shl|xor|or|(?:tail )?call)[a-z ]* <(\d+) x [fdi]"
)


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache  # cached code cannot be inspected
        from jobs import jobs

        from napari_colorspaces.core.kernels.compiler import Kernel

        image = tiled_image()[:512, :512].copy()
        for job in jobs(image):
            job.ours(job.prepare(image))
    lanes: dict[str, list[int]] = {}
    for kernel in gc.get_objects():
        if type(kernel) is Kernel and kernel._compiled:
            function = kernel._compiled.py_func
            if "vectorize" in function.__code__.co_names:
                lanes.setdefault(f"{function.__module__}.{function.__name__}", []).extend(
                    max(map(int, ARITHMETIC.findall(code)), default=1)
                    for code in kernel._compiled.inspect_llvm().values()
                )
    heading("kernel", "compiled forms", "values to an instruction, in the worst of them")
    for name, widths in sorted(lanes.items()):
        row(f"`{name.partition('.core.')[2]}`", len(widths), min(widths))


if __name__ == "__main__":
    main()
