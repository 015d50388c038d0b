"""The design of a study, checked before anything runs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bayescens import families
from bayescens.conditions import Formulas, formulas_of
from bayescens.errors import ModelError
from bayescens.families import Family
from bayescens.families.nesting import families_within
from bayescens.families.parameter import checked_values
from bayescens.families.recipes import is_made, recipe_of
from bayescens.formulas import respelt
from bayescens.life import Life
from bayescens.losses import Loss
from bayescens.numerics.grid import MOST_DIMENSIONS
from bayescens.schemes import BY_KIND, JointCensoring, Samples, Scheme
from bayescens.schemes.base import parameters_with, simulated_test
from bayescens.schemes.labelled import LabelledPlan
from bayescens.schemes.planned import planned_lives
from bayescens.studies.methods import CLASSICAL, NO_LOSS, method_name, named_losses
from bayescens.studies.truth import Known
from bayescens.support.arguments import fraction, generator, whole
from bayescens.support.limits import HELD_VALUES, REPLICATES, refuse_beyond
from bayescens.support.phrases import grid_axis, listed
from bayescens.target import Question, as_prior, check_names, labelled

BATCH = 20
_COLUMNS = 22  # of the table

# In a folder that does not say otherwise, a family with one of these names is a user's own.
_ONCE_USERS = (
    "birnbaum-saunders",
    "chen",
    "half-logistic",
    "inverse-gaussian",
    "lindley",
    "nadarajah-haghighi",
)


class Cell(NamedTuple):
    """One row of the table, within a setting."""

    prior: str
    method: str
    loss: str
    quantity: str


class Batch(NamedTuple):
    """Some replicates of one setting."""

    setting: int
    start: int
    stop: int


class Setting(NamedTuple):
    """One truth under one plan."""

    truth: dict[str, float]
    scheme: Scheme
    life: Life


@dataclass(frozen=True)
class Design:
    family: Family
    settings: list[Setting]
    priors: dict[str, dict[str, Any]]
    fixed: dict[str, float | None]
    """None holds a parameter at its true value."""
    methods: list[str]
    losses: dict[str, Loss]
    questions: dict[str, Question]
    mass: float
    replicates: int
    seed: int
    moderate_defaults: bool = False
    """Whether a parameter with no prior gets the moderate one, as in a folder of format 1."""

    @cached_property
    def cells(self) -> list[Cell]:
        return [
            Cell(prior, method, loss, quantity)
            for quantity, prior, method in product(self.questions, self.priors, self.methods)
            for loss in ([NO_LOSS] if method in CLASSICAL else self.losses)
        ]

    def batches(self) -> Iterator[Batch]:
        for setting, start in product(range(len(self.settings)), range(0, self.replicates, BATCH)):
            yield Batch(setting, start, min(start + BATCH, self.replicates))

    def held(self, truth: Mapping[str, float]) -> dict[str, float]:
        return {name: truth[name] if value is None else value for name, value in self.fixed.items()}

    def trial(self, setting: int) -> tuple[Known, np.random.Generator]:
        """One test of a setting with everything known, on which a faulty question shows at once."""
        (truth, scheme, life), rng = self.settings[setting], np.random.default_rng(0)
        return Known.simulated(scheme, life, truth, rng), rng

    def _built_in_namesakes(self) -> list[list[str]]:
        """Each of `_ONCE_USERS` that is the built-in one here, with the part that it plays."""
        laws = [
            ("life", self.family),
            *(("plan", x) for each in self.settings for x in _laws_of(each.scheme)),
        ]
        built_in = [families.get(name) for name in _ONCE_USERS]
        return [[part, law.name] for part, law in laws if law in built_in]

    def _made_families(self) -> Iterator[tuple[Family, dict[str, float]]]:
        """In each setting, the families made from families, with their true parameters."""
        for truth, scheme, _ in self.settings:
            for prefix, law in [("", self.family), *(("censoring_", law) for law in _laws_of(scheme))]:
                if is_made(law):
                    yield law, {p.name: truth[prefix + p.name] for p in law.parameters}

    def identity(self) -> dict[str, Any]:
        """What tells this study from another. Users' functions are known by what they compute."""
        probes = []
        for setting, (truth, scheme, life) in enumerate(self.settings):
            known = self.trial(setting)[0]
            at_reference = self.family(**{p.name: truth[p.name] for p in self.family.parameters})
            probes += at_reference.quantile([0.1, 0.5, 0.9]).tolist()
            # A plan of several samples may hold a user's own.
            if type(scheme) not in BY_KIND.values() or isinstance(scheme, LabelledPlan):
                runs = [simulated_test(scheme, life, truth, generator(k))[0] for k in range(20)]
                probes += [float(np.log1p(data.lower) @ data.count + data.n_failures) for data in runs]
            probes += [question(known).median() for question in self.questions.values() if callable(question)]
        # The quantiles of the whole may all be infinite, or hardly feel one of its parts.
        for law, truth in self._made_families():
            for part in (each for each in families_within(law) if not each.parts):
                values = {own: truth[name] for own, name in part.names.items()}
                probes += part.family(**values).quantile([0.1, 0.5, 0.9]).tolist()
        for loss in self.losses.values():
            with np.errstate(all="ignore"):
                probes += np.ravel(loss(1.0, np.array([0.4, 0.9, 1.3, 2.1]))).tolist()
        life = self.settings[0].life
        return {
            "family": self.family.name,
            "built_in_families": self._built_in_namesakes() or None,
            "parts": [recipe_of(law) for law, _ in self._made_families()] or None,
            "settings": [[truth, repr(scheme)] for truth, scheme, _ in self.settings],
            "priors": {label: {n: repr(p) for n, p in each.items()} for label, each in self.priors.items()},
            "fixed": self.fixed,
            "methods": self.methods,
            "losses": list(self.losses),
            "quantities": [[label, q if isinstance(q, str) else None] for label, q in self.questions.items()],
            "mass": self.mass,
            "replicates": self.replicates,
            "seed": self.seed,
            "functions": np.nan_to_num(probes).tolist(),
            **({"formulas": formulas_of(life)._asdict()} if life.formulas else {}),
        }


def _laws_of(plan: Scheme | None) -> list[Family]:
    """The families of a plan's censoring times."""
    if isinstance(plan, Samples):
        return [law for each in plan.plans.values() for law in _laws_of(each)]
    if isinstance(plan, JointCensoring):
        return _laws_of(plan.plan)
    return [law] if isinstance(law := getattr(plan, "family", None), Family) else []


def make_design(
    family: Any,
    truth: Any,
    scheme: Any,
    formulas: Formulas,
    methods: Any,
    priors: Any,
    fixed: Any,
    losses: Any,
    quantities: Any,
    mass: float,
    replicates: int,
    seed: int,
) -> Design:
    law, plans = families.get(family), grid_axis(scheme)
    names = None if methods is None else list(dict.fromkeys(map(method_name, listed(methods))))
    if not plans or not all(isinstance(plan, Scheme) for plan in plans):
        raise ModelError(f"scheme must be a plan from bayescens.schemes, or a list of them, not {scheme!r}.")
    if names == []:
        raise ModelError("there is nothing to study. Give at least one method.")
    replicates, grids = whole("replicates", replicates, 2, REPLICATES), _truth_grids(truth)
    size = len(plans) * sum(math.prod(map(len, grid.values())) for grid in grids)
    refuse_beyond(REPLICATES, size, "settings of a grid", "Give it fewer values.")
    refuse_beyond(HELD_VALUES, size * replicates, "replicates over all settings", "Split the study.")
    truths = (dict(zip(grid, point, strict=True)) for grid in grids for point in product(*grid.values()))
    lives = planned_lives(law, plans, formulas)
    settings = [_setting(values, *each) for values in truths for each in zip(plans, lives, strict=True)]
    first = settings[0]
    held = dict(fixed) if isinstance(fixed, Mapping) else dict.fromkeys(listed(fixed or []))
    held = respelt(held, first.truth)
    sets = {label: respelt(chosen, first.truth) for label, chosen in _prior_sets(priors).items()}
    for chosen in sets.values():
        check_names(parameters_with(first.life, first.scheme), chosen, held)
    usually_held = {p.name for p in law.parameters if p.held_at is not None}.difference(*sets.values())
    free = [name for name in first.truth if name not in held and name not in usually_held]
    names = names or _usual_methods(first.life, free)
    scored = named_losses(listed(losses) or ["squared-error"])
    questions, mass = labelled(free if quantities is None else quantities), fraction("mass", mass)
    design = Design(law, settings, sets, held, names, scored, questions, mass, replicates, seed)
    rows = size * len(sets) * len(names) * len(scored) * len(questions)
    refuse_beyond(HELD_VALUES, rows * _COLUMNS, "values of a table", "Split the study.")
    for setting in range(len(settings)):
        trial, rng = design.trial(setting)
        trial.check(questions.values(), rng)
    return design


def _setting(truth: Mapping[str, Any], plan: Scheme, life: Life) -> Setting:
    parameters = parameters_with(life, plan)
    checked = checked_values(parameters, respelt(truth, [p.name for p in parameters]))
    return Setting({name: float(value) for name, value in checked.items()}, plan, life)


def _usual_methods(life: Life, free: list[str]) -> list[str]:
    coupled = sum(parameter.name in free for parameter in life.parameters)
    may_not_suit = is_made(life.family) or (life.formulas and coupled > MOST_DIMENSIONS)
    return ["mle", "auto" if may_not_suit else "quadrature"]


def _truth_grids(truth: Any) -> list[dict[str, list[Any]]]:
    """The true values of each parameter that are to be crossed, for each dict that was given."""
    sets = [truth] if isinstance(truth, Mapping) else grid_axis(truth)
    if not sets or not all(isinstance(values, Mapping) for values in sets):
        raise ModelError(f"truth must be a dict of parameter values, or a list of them, not {truth!r}.")
    grids = [{name: grid_axis(values) for name, values in given.items()} for given in sets]
    if not any(all(grid.values()) for grid in grids):
        raise ModelError("there is nothing to study. Give at least one true value of each parameter.")
    return grids


def _prior_sets(priors: Any) -> dict[str, dict[str, Any]]:
    """Sets of priors by label, from one set, a list of sets, or a dict of labelled sets."""
    if isinstance(priors, Mapping) and priors and all(isinstance(p, Mapping) for p in priors.values()):
        labels, sets = [str(label) for label in priors], list(priors.values())
    else:
        labels, sets = [], [priors or {}] if isinstance(priors, Mapping | None) else grid_axis(priors)
    if not sets or not all(isinstance(chosen, Mapping) for chosen in sets):
        raise ModelError(f"priors must be a dict by parameter, or a labelled dict of those, not {priors!r}.")
    parsed = [{name: as_prior(prior) for name, prior in chosen.items()} for chosen in sets]
    labels = labels or ["; ".join(f"{n} ~ {p}" for n, p in chosen.items()) or "default" for chosen in parsed]
    return dict(zip(labels, parsed, strict=True))
