"""What the package imports is what it declares."""

import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
# ArviZ 1 is split into parts, which it installs itself and which ArviZ 0.23 does not have.
PART_OF = {"arviz_stats": "arviz"}


def imported_names():
    for path in (ROOT / "bayescens").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_imported_library_is_declared_with_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    requirements = [*project["dependencies"], *extras["arrow"], *extras["dask"]]
    declared = {re.match(r"([\w-]+)(\[.*\])?>=", requirement)[1] for requirement in requirements}
    libraries = {name.partition(".")[0] for name in imported_names()} - sys.stdlib_module_names
    assert {PART_OF.get(name, name) for name in libraries} - declared == {"bayescens"}
