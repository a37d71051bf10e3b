"""The `tfha` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the program on this process's arguments, and give its exit code."""
    # The program ends its simulators on Ctrl-C by itself, and they must not inherit a signal that Python ignores.
    for name in ("SIGINT", "SIGXFSZ"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    return _native.main([sys.executable, "-m", "tfha"], sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
