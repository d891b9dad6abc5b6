import asyncio
import json
from datetime import UTC, datetime
from pathlib import Path

from traitlets.utils.importstring import import_item

CONFIG = json.loads(
    (Path(__file__).parents[2] / "binder" / "jupyter_server_config.json").read_text()
)


def test_short_of_memory_only_kernels_left_behind_are_ended():
    async def survivors():
        manager = import_item(CONFIG["ServerApp"]["kernel_manager_class"])(budget_megabytes=1e6)
        busy, left, latest = [await manager.start_kernel() for _ in range(3)]
        try:
            await manager.cull_kernels()
            assert len(manager.list_kernels()) == 3 and manager._culler_callback.is_running()
            manager.budget_megabytes = 1
            for kernel in (busy, left, latest):
                manager.stop_watching_activity(kernel)
                manager.get_kernel(kernel).execution_state = "busy" if kernel == busy else "idle"
                manager.get_kernel(kernel).last_activity = datetime.now(UTC)
            for _ in range(3):
                await manager.cull_kernels()
            assert manager.list_kernel_ids() == [busy, latest]
        finally:
            await manager.shutdown_all(now=True)

    asyncio.run(survivors())
