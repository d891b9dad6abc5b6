"""For nbval. Kernels that start side by side now and then pick the same port, and one dies."""

from typing import Any

from nbval import kernel

_start = kernel.start_new_kernel


def _start_with_a_second_try(*arguments: Any, **options: Any) -> object:
    try:
        return _start(*arguments, **options)
    except RuntimeError:
        return _start(*arguments, **options)


kernel.start_new_kernel = _start_with_a_second_try
