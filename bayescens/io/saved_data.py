"""`LifeData` as JSON and arrays of numbers, and back.

The JSON is a tree, in which pooled data hold their samples. Each node tells where its rows, its withdrawals
and its covariates lie in the arrays. Labels and `Steps` stay in the JSON, and an array has their indices.
The root's `causes` are the labels of the array `cause`, with null among them for no cause.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayescens.covariates import Covariates, coded, stated_orders
from bayescens.data import COLUMNS, LifeData
from bayescens.io.labels import plain_value, value_from
from bayescens.io.scheme_tables import scheme_table
from bayescens.schemes import Scheme
from bayescens.schemes.samples import Pooled, pool

Node = dict[str, Any]


def packed(data: LifeData) -> tuple[Node, dict[str, Any]]:
    """The tree, and the arrays with their dimensions."""
    stages: list[tuple[float, int]] = []
    values: list[float] = []

    def place(held: list[Any], more: Any) -> list[int]:
        held.extend(more)
        return [len(held) - len(more), len(held)]

    def covariate(name: str, covariates: Covariates) -> Node:
        column = covariates[name]
        levels, numbers = (None, column) if column.dtype == float else coded(column)
        found = {"levels": levels and list(map(plain_value, levels)), "values": place(values, numbers)}
        return found | {"order": stated_orders(covariates).get(name)}

    def node(part: LifeData, start: int) -> Node:
        found: Node = {"rows": [start, start + len(part)]}
        found["covariates"] = {name: covariate(name, part.covariates) for name in part.covariates}
        if not isinstance(part, Pooled):
            return found | {"scheme": scheme_table(part.scheme), "stages": place(stages, part.withdrawals)}
        found |= {"by": part.scheme.by, "samples": []}
        for label, sample in part.samples.items():
            found["samples"].append([plain_value(label), node(sample, start)])
            start += len(sample)
        return found

    causes, codes = coded(data.cause)
    tree = node(data, 0) | {"causes": causes}
    variables: dict[str, Any] = {name: ("row", getattr(data, name)) for name in COLUMNS}
    variables["cause"] = ("row", codes)
    variables["withdrawals"] = (("stage", "time_and_count"), np.array(stages, float).reshape(-1, 2))
    return tree, variables | {"covariates": ("value", np.array(values, float))}


def one_sample(scheme: Any) -> Node:
    """The tree of a file in format 1 or 2, whose arrays hold one sample with no covariates."""
    return {"rows": [0, None], "covariates": {}, "scheme": scheme, "stages": [0, None]}


def unpacked(tree: Node, arrays: Mapping[str, Any], plan_of: Callable[[Any], Scheme | None]) -> LifeData:
    """The data again. `plan_of` builds a scheme from its table. Files before format 4 have no causes."""
    codes = arrays.get("cause", np.zeros(len(arrays["lower"]))).astype(int)
    return _part(tree, {**arrays, "cause": np.array(tree.get("causes", [None]), object)[codes]}, plan_of)


def _part(node: Node, arrays: Mapping[str, Any], plan_of: Callable[[Any], Scheme | None]) -> LifeData:
    rows = [arrays[name][slice(*node["rows"])] for name in COLUMNS]
    columns = {name: _column(found, arrays["covariates"]) for name, found in node["covariates"].items()}
    orders = {
        name: found["order"] for name, found in node["covariates"].items() if found["order"] is not None
    }
    covariates = Covariates(columns, len(rows[0]), orders)
    if "samples" not in node:
        stages = arrays["withdrawals"][slice(*node["stages"])]
        cause, scheme = arrays["cause"][slice(*node["rows"])], plan_of(node["scheme"])
        return LifeData(*rows, covariates=covariates, cause=cause, scheme=scheme, withdrawals=stages)
    data = pool({value_from(label): _part(x, arrays, plan_of) for label, x in node["samples"]}, node["by"])
    # A pool that `group` took out of another has that one's labels too.
    vars(data)["covariates"] = covariates
    return data


def _column(covariate: Node, values: Any) -> Any:
    numbers = values[slice(*covariate["values"])]
    if covariate["levels"] is None:
        return numbers
    return np.array(list(map(value_from, covariate["levels"])), object)[numbers.astype(int)]
