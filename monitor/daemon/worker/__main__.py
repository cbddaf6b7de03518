"""Runs a worker, which reads configs from standard input and writes reports to standard output."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from monitor.daemon.children import run_as_child
from monitor.daemon.worker.settings import WORKER
from monitor.daemon.worker.worker import Worker


async def _serve(configs: asyncio.StreamReader, reports: asyncio.StreamWriter) -> None:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(WORKER.lookup_threads))
    await Worker(configs, reports).run()


if __name__ == "__main__":
    run_as_child(_serve)
