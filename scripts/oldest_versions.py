"""Print the oldest version that pyproject.toml allows of each dependency, as pip's constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["vendor"]):
    if bound := re.match(r"([\w.-]+)(?:\[.*])?>=([\d.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
