"""The `gaitfront` command, which is the same code as the Rust binary."""

import os
import shutil
import signal
import sys
import sysconfig
from pathlib import Path

from . import _native


def main() -> None:
    # The command handles Ctrl-C itself, and Candle is faster when it is told not to count cores.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ["RAYON_NUM_THREADS"] = "1"
    name = script = sys.argv[0]
    if __name__ == "__main__":
        name = script = str(Path(sysconfig.get_path("scripts"), "gaitfront"))
    # A script is given its whole path, however it was typed.
    if (on_path := shutil.which("gaitfront")) and Path(on_path).with_suffix("") == Path(script).with_suffix(""):
        name = "gaitfront"
    sys.exit(_native.main([name, *sys.argv[1:]], script))


if __name__ == "__main__":
    main()
