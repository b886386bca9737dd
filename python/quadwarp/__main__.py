"""The ``quadwarp`` command, which ``python -m quadwarp`` runs too."""

import signal
import sys

from . import _native
from ._quiet import quieten_mesa


def main() -> int:
    # Python would only note a Ctrl-C, and act on it when the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    quieten_mesa()
    return _native.command(["quadwarp", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
