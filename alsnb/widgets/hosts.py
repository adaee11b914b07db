"""What the code is running in."""

import os
import sys

in_app = False  # Set by `alsnb app`, which shows a panel with no notebook.


def _kernel_request() -> dict | None:
    """Return what a Jupyter kernel was last asked, or None outside one."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    if kernel is None:
        return None
    return (kernel.get_parent() or {}).get("content", {}) if hasattr(kernel, "get_parent") else {}


def is_unattended() -> bool:
    """Say whether a notebook is run with no page, as by nbconvert. Only Voila adds one later."""
    no_input = (_kernel_request() or {}).get("allow_stdin") is False
    return no_input and "VOILA_REQUEST_URL" not in os.environ


def is_live() -> bool:
    """Say whether someone may be looking at a panel, and so can be told of a result later."""
    if in_app or ("marimo" in sys.modules and sys.modules["marimo"].running_in_notebook()):
        return True
    return _kernel_request() is not None and not is_unattended()
