"""The `tercet` command."""

import os
import signal
import sys
import sysconfig

from . import _native


def main() -> None:
    # Python would only note the signal, and never get to act on it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # `bench` starts the command again by this path.
    script = os.path.join(sysconfig.get_path("scripts"), "tercet") if __name__ == "__main__" else sys.argv[0]
    sys.exit(_native.main([os.path.abspath(script), *sys.argv[1:]]))


if __name__ == "__main__":
    main()
