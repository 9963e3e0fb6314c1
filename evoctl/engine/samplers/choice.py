"""Picks the sampler, and whether waits are skipped. A fast way needs proof that nobody can tell."""

from typing import Any

import attrs

from evoctl.compiler.states import contents, duplicate, is_plain, words_in
from evoctl.components.base import offers
from evoctl.components.selections import Plus, Selection
from evoctl.engine import plugs
from evoctl.engine.algorithm import Setup
from evoctl.engine.evaluation import bit_chain, is_noisy
from evoctl.engine.samplers.base import Sampler
from evoctl.engine.samplers.batch import BatchSampler
from evoctl.engine.samplers.leading_ones import LeadingOnesSampler
from evoctl.engine.samplers.offspring import OffspringSampler
from evoctl.engine.samplers.ones import OnesSampler
from evoctl.engine.samplers.waiting import FixedPoint, Forgetting, NoWaiting
from evoctl.engine.streams import Stream
from evoctl.inspection.habits import Habits, habits_of

SAMPLERS = ("auto", "per_offspring")
COUNTS = {"better", "betters", "equal", "equals"}


def is_elitist(selection: Selection) -> bool:
    return offers(selection, "is_elitist") and selection.is_elitist()


@attrs.frozen
class Choice:
    """For one setup, and states like `state`."""

    setup: Setup
    state: Any
    knows_law: bool
    controller: Habits | None
    selection: Habits | None

    @classmethod
    def of(cls, setup: Setup, sampler: str, state: Any) -> "Choice":
        if sampler != "auto" or not _has_known_law(setup):
            return cls(setup, state, False, None, None)
        algorithm, fields = setup.algorithm, {*contents(state), "allow_ties"}
        controller = habits_of(algorithm.controller, {"propose", "update"}, state, fields)
        return cls(setup, state, True, controller, habits_of(algorithm.selection, {"accepts"}))

    @property
    def needs_counts(self) -> bool:
        """Whether anyone may ask how many offspring were better or equal."""
        return any(
            each is None or each.may_change_collections or each.reads & COUNTS
            for each in (self.controller, self.selection)
        )

    @property
    def tail_matters(self) -> bool:
        """Whether anyone can tell the bits behind the first zero from uniform ones."""
        controller = self.controller
        is_blind = (
            controller and not controller.may_change_collections and "ones" not in controller.reads
        )
        return not is_blind or type(self.setup.algorithm.selection) is not Plus

    @property
    def waits(self) -> type[NoWaiting]:
        controller, selection, algorithm = self.controller, self.selection, self.setup.algorithm
        if controller is None or controller.reads & {"number", "_room"}:
            return NoWaiting
        if selection is None or not selection.only_computes or self.setup.custom_stops:
            return NoWaiting
        if not is_elitist(algorithm.selection) or controller.may_change_collections:
            return NoWaiting
        if offers(algorithm.controller, "forgets_after"):
            return Forgetting
        return FixedPoint if is_plain(self.state) else NoWaiting

    @property
    def description(self) -> str:
        if self.knows_law:
            return "per generation" if self.waits is NoWaiting else "per waiting time"
        return "per offspring, evaluated together" if _is_batched(self.setup) else "per offspring"

    def sampler(self, stream: Stream) -> Sampler:
        landscape, mutation = self.setup.landscape, self.setup.algorithm.mutation
        if self.knows_law and landscape.by_ones is not None:
            lawful = plugs.LawfulMutating(mutation)
            return OnesSampler.of(landscape.by_ones, lawful, self.needs_counts)
        if self.knows_law and landscape.by_prefix is not None:
            lawful = plugs.LawfulMutating(mutation)
            return LeadingOnesSampler.of(landscape.by_prefix, lawful, self.tail_matters)
        chain, mutating = bit_chain(landscape, stream), plugs.Mutating(mutation)
        if _is_batched(self.setup):
            batches = plugs.BatchScoring(chain, landscape.bare)
            return BatchSampler.of(
                landscape, mutation=mutating, bits=batches, width=landscape.bare.n
            )
        return OffspringSampler.of(landscape, mutation=mutating, bits=plugs.Scoring(chain))

    def steering(self) -> tuple[plugs.Steering, NoWaiting]:
        controller, state, waits = self.setup.algorithm.controller, self.state, self.waits
        if waits is NoWaiting:
            return plugs.Steering(controller, state), NoWaiting()
        if waits is Forgetting:
            return plugs.ForgettingSteering(controller, state), Forgetting()
        assert self.controller and self.selection
        reads, shared = self.controller.reads, self.controller.arrays_at_risk
        return plugs.TriedSteering(controller, state, duplicate(state), shared), FixedPoint(
            reads_best=not reads.isdisjoint(("best", "bests")),
            reads_equal=not reads.isdisjoint(("equal", "equals")),
            reads_ones="ones" in reads | self.selection.reads,
            most_patience=4096 + words_in(state),
        )


def _is_batched(setup: Setup) -> bool:
    return offers(setup.landscape.bare, "evaluate_batch")


def _has_known_law(setup: Setup) -> bool:
    """The fast samplers seldom or never call these, so they must do no more than compute."""
    landscape, mutation = setup.landscape, setup.algorithm.mutation
    is_listed = landscape.by_ones is not None or landscape.by_prefix is not None
    if not is_listed or not offers(mutation, "flip_law") or is_noisy(landscape.bare):
        return False
    skipped = [
        habits_of(mutation, {"mutate", "flip_law"}),
        habits_of(landscape.bare, {"evaluate", "evaluate_flips"}),
        *(habits_of(stage, {"apply"}) for stage, _ in landscape.value_stages),
    ]
    return all(habits is not None and habits.only_computes for habits in skipped)
