"""Print each dependency that users install, pinned to the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["arrow"]]:
    bound = re.fullmatch(r"([\w-]+)>=([\d.]+)(,.*)?", requirement)
    if bound is None:
        raise SystemExit(f"{requirement!r} has no lower bound. Write it as name>=version.")
    print(f"{bound[1]}=={bound[2]}")
