import asyncio
import signal
import sys

from monitor.daemon.children import kill_child


async def test_a_child_is_killed_although_its_output_is_unread():
    program = "import os; os.write(1, bytes(150_000)); os.write(2, b'.'); os.write(1, bytes(10**7))"
    pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.PIPE}
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", program, **pipes)
    await process.stderr.read(1)
    await asyncio.sleep(0.2)  # until the reader has stopped at its limit
    async with asyncio.timeout(60):
        await kill_child(process)
    await process.communicate()
    assert process.returncode == -signal.SIGKILL
