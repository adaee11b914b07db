"""``python -m alsnb``."""

from alsnb.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
