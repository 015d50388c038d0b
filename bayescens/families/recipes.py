"""Families as plain data, from which they can be made again. Unlike a name, that tells whose each part is."""

from collections.abc import Callable, Iterator
from typing import Any

from bayescens.families.base import Family
from bayescens.families.catalogue import get, names
from bayescens.families.nesting import whole
from bayescens.families.spelling import OF_SEVERAL, WRAPPERS


def makers() -> dict[str, Any]:
    """The classes that make a family from others, by the names that texts use."""
    return dict(sorted((WRAPPERS | OF_SEVERAL).items()))


def is_made(family: Family) -> bool:
    """Whether one of the makers made it. A user's subclass of a maker is the user's own family."""
    return type(family) in makers().values()


def recipe_of(family: Family) -> Any:
    """In JSON's types: a built-in family's name, a user's under "own", or a maker with its parts."""
    if not is_made(family):
        is_built_in = family.name in names() and type(get(family.name)) is type(family)
        return family.name if is_built_in else {"own": family.name}
    maker = next(name for name, kind in makers().items() if kind is type(family))
    recipe = {"maker": maker, "parts": [recipe_of(part.family) for part in whole(family).parts]}
    if maker in OF_SEVERAL:
        recipe |= {"labels": list(whole(family).labels), "shared": list(vars(family)["shared"])}
    return recipe


def from_recipe(recipe: Any, own: Callable[[str], Family]) -> Family:
    """The family again. `own` finds a user's by its name."""
    if isinstance(recipe, str):
        return get(recipe)
    if "own" in recipe:
        return own(recipe["own"])
    maker, parts = makers()[recipe["maker"]], [from_recipe(part, own) for part in recipe["parts"]]
    if "labels" not in recipe:
        return maker(*parts)
    return maker(shared=recipe["shared"], **dict(zip(recipe["labels"], parts, strict=True)))


def own_families_in(family: Family) -> Iterator[Family]:
    """The user's families from which it is made, or itself if it is one."""
    if is_made(family):
        for part in whole(family).parts:
            yield from own_families_in(part.family)
    elif not isinstance(recipe_of(family), str):
        yield family
