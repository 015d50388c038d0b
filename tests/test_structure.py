"""The rules of docs/architecture.md. `make lint` runs these too."""

import re
from graphlib import TopologicalSorter

import structure
from structure import definition, imports, modules, package_of


def crossings():
    """The (importer, module, name) of each import from one package into another."""
    every = ((module, *imported) for module in modules() for imported in imports(module))
    return [found for found in every if package_of(found[0]) != package_of(found[1])]


def test_imports_run_only_down_the_layers():
    page = (structure.ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    order = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert {package_of(module) for module in modules()} == {*order, "__init__", "__main__"}
    within = [(package_of(a), package_of(b)) for a, b, _ in crossings()]
    assert {(a, b) for a, b in within if {a, b} <= set(order) and order.index(b) > order.index(a)} == set()


def test_no_imports_run_in_a_circle():
    graph = {module: {source for source, _ in imports(module)} for module in modules()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_no_package_touches_the_underscore_names_of_another():
    assert {module: found for module in modules() if (found := list(structure.private_reaches(module)))} == {}


def test_what_crosses_a_package_has_a_docstring():
    named = {(source, name) for _, source, name in crossings() if name and not name.startswith("__")}
    found = {(*definition(source, name), name) for source, name in named}
    assert sorted(f"{module}.{name}" for module, text, name in found if not text) == []
