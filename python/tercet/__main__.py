"""The `tercet` command."""

import os
import signal
import sys

from . import _native


def main() -> None:
    # Python would only note the signal, and never get to act on it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # `bench` starts the command again by this name.
    name = sys.argv[0] if os.access(sys.argv[0], os.X_OK) else "tercet"
    sys.exit(_native.main([name, *sys.argv[1:]]))


if __name__ == "__main__":
    main()
