"""Prints pip constraints that hold each library of the product at the lowest version that we allow."""

import re
import tomllib
from pathlib import Path

TOOLS = ("dev", "benchmark")  # extras that users do not need

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [
    line for name, lines in project["optional-dependencies"].items() if name not in TOOLS for line in lines
]
for requirement in [*project["dependencies"], *extras]:
    if found := re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", requirement):
        print(f"{found[1]}=={found[2]}")
    elif not requirement.startswith(project["name"]):
        raise SystemExit(f'pyproject.toml gives no lowest version for "{requirement}". Add one with >=')
