"""How a posterior lets each of its answers tell whether the default priors move it."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from typing import Any, Self, TypeVar, cast

from bayescens.posterior.joint import Joint
from bayescens.posterior.marginal import Constant, Marginal
from bayescens.posterior.sway import Sway, with_firmer_defaults
from bayescens.target import Target

Question = TypeVar("Question", bound=Callable[..., Marginal])


class WatchesDefaults:
    """A posterior with a rival: the same points under firmer default priors."""

    _joint: Joint
    _target: Target

    @cached_property
    def _firmer(self) -> Target | None:
        return with_firmer_defaults(self._target) if self._target.defaulted else None

    @cached_property
    def _pulls(self) -> list[float]:
        """For each block, the most standard deviations by which the firmer priors can move a mean."""
        blocks = (self._firmer or self._target).blocks
        return [
            self._joint.measure([k]).pull(block) if self._firmer and block.defaulted else 0.0
            for k, block in enumerate(blocks)
        ]

    @cached_property
    def _rival(self) -> Self:
        assert self._firmer is not None
        return self._unwatched(self._joint.under(self._firmer))

    def _unwatched(self, joint: Joint | None = None) -> Self:
        """The same posterior, or one on another joint, whose answers say nothing of the default priors."""
        raise NotImplementedError

    def _watched(
        self, marginal: Marginal, ask: Callable[[Self], Marginal], blocks: Sequence[int]
    ) -> Marginal:
        has_defaults = self._firmer and any(self._target.blocks[k].defaulted for k in blocks)
        if has_defaults and not isinstance(marginal, Constant):
            pull = math.hypot(*(self._pulls[k] for k in blocks))
            marginal._sway = Sway(marginal, lambda: ask(self._rival), pull)
        return marginal


def watching_defaults(question: Question) -> Question:
    """Make a question's answer tell whether the default priors move it."""

    @wraps(question)
    def watched(self: WatchesDefaults, *args: Any, **keywords: Any) -> Marginal:
        return self._watched(
            question(self, *args, **keywords),
            lambda rival: question(rival, *args, **keywords),
            self._target.life_blocks,
        )

    return cast(Question, watched)


def pull_of_defaults(posterior: WatchesDefaults) -> float:
    """The most standard deviations by which firmer default priors can move a mean."""
    return max(posterior._pulls)
