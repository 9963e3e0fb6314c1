"""Picks the sampler, from the configuration alone."""

from typing import Any

from evoctl.compiler.states import duplicate, is_plain, words_in
from evoctl.components.base import offers
from evoctl.components.selections import Selection
from evoctl.engine.algorithm import Setup
from evoctl.engine.samplers.base import Sampler
from evoctl.engine.samplers.batch import BatchSampler
from evoctl.engine.samplers.leading_ones import LeadingOnesSampler, PrefixLadder
from evoctl.engine.samplers.offspring import OffspringSampler
from evoctl.engine.samplers.ones import OnesSampler
from evoctl.engine.samplers.waiting import FixedPoint, Forgetting, NoWaiting
from evoctl.inspection.habits import attributes_read

SAMPLERS = ("auto", "per_offspring")


def is_elitist(selection: Selection) -> bool:
    return offers(selection, "is_elitist") and selection.is_elitist()


def knows_law(setup: Setup, sampler: str) -> bool:
    landscape = setup.landscape
    listed = landscape.by_ones is not None or landscape.by_prefix is not None
    return sampler == "auto" and listed and offers(setup.algorithm.mutation, "flip_law")


def _read_by_controller(setup: Setup, state: Any) -> set[str] | None:
    return attributes_read(setup.algorithm.controller, {"propose", "update"}, state)


def needs_counts(setup: Setup, state: Any) -> bool:
    """Whether anyone may ask how many offspring were better or equal."""
    reads = (
        _read_by_controller(setup, state),
        attributes_read(setup.algorithm.selection, {"accepts"}),
    )
    return any(read is None or read & {"better", "betters", "equal", "equals"} for read in reads)


def choose_sampler(setup: Setup, sampler: str, state: Any) -> Sampler:
    landscape, mutation = setup.landscape, setup.algorithm.mutation
    if knows_law(setup, sampler):
        if landscape.by_ones is not None:
            return OnesSampler.of(landscape.by_ones, mutation, needs_counts(setup, state))
        assert landscape.by_prefix is not None
        ladder = PrefixLadder(mutation=mutation, values=landscape.by_prefix)
        return LeadingOnesSampler.of(landscape, mutation, ladder=ladder)
    if offers(landscape.bare, "evaluate_batch"):
        return BatchSampler.of(landscape, mutation, problem=landscape.bare)
    return OffspringSampler.of(landscape, mutation)


def choose_waiting(setup: Setup, sampler: str, state: Any) -> NoWaiting:
    controller = setup.algorithm.controller
    if (
        not knows_law(setup, sampler)
        or not is_elitist(setup.algorithm.selection)
        or setup.custom_stops
    ):
        return NoWaiting()
    if offers(controller, "forgets_after"):
        return Forgetting()
    read = _read_by_controller(setup, state) if is_plain(state) else None
    if read is None or "number" in read or "_room" in read:
        return NoWaiting()
    return FixedPoint(
        scratch=duplicate(state),
        reads_best=not read.isdisjoint(("best", "bests")),
        reads_equal=not read.isdisjoint(("equal", "equals")),
        reads_ones="ones" in read,
        most_patience=4096 + words_in(state),
    )


def describe_sampling(setup: Setup, sampler: str, state: Any) -> str:
    if not knows_law(setup, sampler):
        return "per batch" if offers(setup.landscape.bare, "evaluate_batch") else "per offspring"
    waits = type(choose_waiting(setup, sampler, state)) is not NoWaiting
    return "per waiting time" if waits else "per generation"
