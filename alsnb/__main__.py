"""``python -m alsnb``."""

import os
import sys

if __name__ == "__main__":
    # Python looks in the current folder first, where a downloaded random.py may lie.
    if sys.path[0] == os.getcwd():
        del sys.path[0]
    from alsnb.cli import main

    raise SystemExit(main())
