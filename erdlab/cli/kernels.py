"""Keep a Jupyter server within a memory budget, by ending the kernels of lessons left behind."""

from contextlib import suppress
from typing import Any

import psutil
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import Float, default


def megabytes_in_use() -> float:
    """Return the resident memory of this process and of all that it started."""
    server = psutil.Process()
    total = 0
    for process in [server, *server.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


class FrugalKernelManager(AsyncMappingKernelManager):
    """Over the budget, end the kernel that has been idle longest; never the one used last.

    A notebook's text, answers and outputs live in the browser and in its file, so they stay.
    """

    budget_megabytes = Float(750, config=True, help="For the server and its kernels together.")

    @default("cull_idle_timeout")
    def _switch_the_culler_on(self) -> int:
        return 10**9  # any time above 0 does that; this one never runs out

    @default("cull_interval")
    def _look_every_second(self) -> int:
        return 1

    async def cull_kernels(self) -> None:
        """End one kernel if memory is short. Jupyter calls this every ``cull_interval``."""
        await super().cull_kernels()
        if megabytes_in_use() <= self.budget_megabytes:
            return
        kernels: list[dict[str, Any]] = self.list_kernels()
        kernels.sort(key=lambda kernel: kernel["last_activity"])
        busy = [kernel for kernel in kernels if kernel["execution_state"] == "busy"]
        # A long computation is silent, so its kernel may not be the one that was heard last.
        candidates = [kernel for kernel in kernels[:-1] if kernel not in busy]
        if candidates:
            self.log.warning("Memory is short: ending the kernel that has been idle longest.")
            await self.shutdown_kernel(candidates[0]["id"], now=True)
