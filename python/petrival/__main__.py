"""The `petrival` command, which is also `python -m petrival`."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler could never run while the command does, and the command sets one where it wants it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["petrival", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
