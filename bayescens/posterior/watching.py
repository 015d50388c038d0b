"""How a posterior lets each of its answers tell whether the default priors move it."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, wraps
from typing import Any, Self, TypeVar, cast

from bayescens.families.definition import may_never_fail
from bayescens.posterior.joint import Joint
from bayescens.posterior.marginal import Constant, Marginal
from bayescens.posterior.sway import Influence, with_firmer_defaults
from bayescens.target import Target

Question = TypeVar("Question", bound=Callable[..., Marginal])


class WatchesDefaults:
    """A posterior that holds each answer against its rival: the same points under firmer default priors."""

    _joint: Joint
    _target: Target

    @cached_property
    def _firmer(self) -> Target | None:
        """The rival's target. None where there are no defaults, or they are not to be watched."""
        return with_firmer_defaults(self._target) if self._target.defaulted else None

    @cached_property
    def _shift_bounds(self) -> list[float]:
        """For each block, the most standard deviations by which the firmer priors can move a mean."""
        assert self._firmer is not None
        blocks = enumerate(self._firmer.blocks)
        return [
            self._joint.measure([k]).shift_bound(block) if block.defaulted else 0.0 for k, block in blocks
        ]

    @cached_property
    def _rival(self) -> Self:
        """Only for questions, which read nothing but the joint and the target."""
        assert self._firmer is not None
        rival = self._unwatched()
        rival._joint, rival._target = self._joint.reweighted(self._firmer), self._firmer
        return rival

    def _unwatched(self) -> Self:
        """The same posterior, whose answers say nothing of the default priors."""
        twin = copy(self)
        twin._firmer = None
        return twin

    def _watched(self, ask: Callable[[Self], Marginal], blocks: Sequence[int]) -> Marginal:
        """The answer to a question about these blocks, ready to put the same question to the rival."""
        marginal, target = ask(self), self._target
        marginal._may_be_infinite = (
            may_never_fail(target.life.family) and marginal.name not in target.parameters
        )
        has_defaults = self._firmer and any(self._target.blocks[k].defaulted for k in blocks)
        if has_defaults and not isinstance(marginal, Constant):
            bound = math.hypot(*(self._shift_bounds[k] for k in blocks))
            marginal._influence = Influence(marginal, lambda: ask(self._rival), bound)
        return marginal


def watching_defaults(question: Question) -> Question:
    """Make a question's answer tell whether the default priors move it."""

    @wraps(question)
    def watched(self: WatchesDefaults, *args: Any, **keywords: Any) -> Marginal:
        return self._watched(lambda each: question(each, *args, **keywords), self._target.life_blocks)

    return cast(Question, watched)


def pull_of_defaults(posterior: WatchesDefaults) -> float:
    """The most standard deviations by which firmer default priors can move a mean."""
    return max(posterior._shift_bounds) if posterior._firmer else 0.0
