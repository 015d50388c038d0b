"""The package's imports and names, read from its source, for the rules that no linter has."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "bayescens"


@cache
def modules():
    """Each module's syntax tree by its dotted name."""
    found = {}
    for path in sorted(PACKAGE.rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        found[name] = ast.parse(path.read_text(encoding="utf-8"))
    return found


def package_of(module):
    """The top-level package or module that a module belongs to."""
    return [*module.split("."), "__init__"][1]


def imports(module):
    """The (module, name) of all that a module imports from the package, wherever it does so."""
    for node in ast.walk(modules()[module]):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("bayescens"):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield (whole, None) if whole in modules() else (node.module, alias.name)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in modules())


def definition(module, name):
    """The module that defines an imported name, and the docstring that it has there."""
    body = modules()[module].body
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name:
            return module, ast.get_docstring(node)
        if isinstance(node, ast.Assign | ast.AnnAssign) and name in _stored(node):
            return module, isinstance(after, ast.Expr) and getattr(after.value, "value", None)
    return definition(next(source for source, imported in imports(module) if imported == name), name)


def _stored(tree):
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def _is_own(attribute):
    """Whether it is read from self, cls or super(): a base class's hooks are for its subclasses."""
    holder = getattr(attribute.value, "func", attribute.value)
    return getattr(holder, "id", None) in ("self", "cls", "super")


@cache
def private_owners():
    """For each underscore member, the packages that declare it. One that overrides a hook does not."""
    classes = {
        (package_of(module), node.name): node
        for module, tree in modules().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    }

    def members(node):
        named = {n.name for n in node.body if isinstance(n, ast.FunctionDef)}
        named |= {name for n in node.body if isinstance(n, ast.Assign | ast.AnnAssign) for name in _stored(n)}
        stored = (n for n in ast.walk(node) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
        return named | {n.attr for n in stored if _is_own(n)}

    owners = defaultdict(set)
    for (package, _), node in classes.items():
        for name in members(node):
            owners[name].add(package)
    return owners


def private_reaches(module):
    """The underscore names of other packages that a module touches."""
    package = package_of(module)
    yield from (n for source, n in imports(module) if n and is_private(n) and package_of(source) != package)
    for node in ast.walk(modules()[module]):
        name = None
        if isinstance(node, ast.Attribute) and not _is_own(node):
            name = node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("getattr", "hasattr"):
            name = getattr(node.args[1], "value", None)
        owners = private_owners().get(name) if isinstance(name, str) and is_private(name) else None
        if owners and package not in owners:
            yield f"{name} (line {node.lineno})"
