"""The `rocklab` command, which runs in the package's compiled library."""

import os
import signal
import sys
from typing import NoReturn

from . import _native

# With -I and the package's own folder, no file in the lab's working folder can pass for rocklab.
_START_ANEW = "import sys; sys.path.insert(0, sys.argv.pop(1)); from rocklab.__main__ import main; main()"


def main() -> NoReturn:
    """Runs the command, and ends the process with its exit code."""
    # Python changes these two signals when it starts. The command expects them as a shell leaves them.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    packages = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    code = _native.command(sys.argv[1:], [sys.executable, "-I", "-c", _START_ANEW, packages])
    # Python's own shutdown would let a late signal replace the exit code.
    os._exit(code)


if __name__ == "__main__":
    main()
