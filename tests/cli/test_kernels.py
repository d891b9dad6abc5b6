import asyncio
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from traitlets.config import Config
from traitlets.utils.importstring import import_item

from tools.browser import MYBINDER

CONFIG = json.loads(
    (Path(__file__).parents[2] / "binder" / "jupyter_server_config.json").read_text()
)


@pytest.mark.slow
def test_under_mybinders_settings_only_lessons_left_behind_are_ended_and_within_seconds():
    async def survivors():
        kind = import_item(CONFIG["ServerApp"]["kernel_manager_class"])
        manager = kind(config=Config(MYBINDER), budget_megabytes=1e6, small_megabytes=1e6)
        busy, left, latest = [await manager.start_kernel() for _ in range(3)]
        try:
            assert manager.cull_interval == 60
            for kernel in (busy, left, latest):
                manager.stop_watching_activity(kernel)
                manager.get_kernel(kernel).execution_state = "busy" if kernel == busy else "idle"
                manager.get_kernel(kernel).last_activity = datetime.now(UTC)
            for budget, small in [(1e6, 0), (1, 1e6)]:  # memory enough; only notebooks just opened
                manager.budget_megabytes, manager.small_megabytes = budget, small
                await manager.cull_kernels()
                assert len(manager.list_kernels()) == 3

            manager.small_megabytes = 0
            await asyncio.sleep(4)
            assert manager.list_kernel_ids() == [busy, latest]

            # The host's own rule still holds.
            manager.get_kernel(latest).last_activity -= timedelta(minutes=11)
            manager.budget_megabytes = 1e6
            await manager.cull_kernels()
            assert manager.list_kernel_ids() == [busy]
        finally:
            await manager.shutdown_all(now=True)

    asyncio.run(survivors())
