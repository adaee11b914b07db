"""Print pip constraints that pin each run-time dependency to its declared lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [
    each
    for name, group in project["optional-dependencies"].items()
    if name not in ("test", "benchmark")
    for each in group
    if not each.startswith(project["name"])
]
for requirement in project["dependencies"] + extras:
    print(re.sub(r"(\[.*\])?>=", "==", requirement))
