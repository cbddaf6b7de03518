"""The entry point of `monitor` and `python -m monitor`."""

import os
import sys


def main() -> None:
    # No work here is linear algebra, and the library's threads would only spin at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # Not at the top, because every helper process imports this file too.
        from monitor.cli.main import main as run_command

        run_command()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
