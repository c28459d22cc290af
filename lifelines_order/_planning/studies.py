"""Drawing the studies of a plan.

Each study and group has its own random numbers, which are used cage by cage. So a larger study
begins with the subjects of a smaller one, and powers at two sizes share most of their error.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaincinv

from .._core.arrays import Flags, Floats
from .._input.columns import just_above, merge_ties
from .._input.plan import Plan
from .._input.sample import Sample

# A distribution is inverted for many studies in one call, since each call has a high price.
_SUBJECTS_PER_BLOCK = 500_000


def clayton_levels(of_subjects: Floats, of_cages: Floats, tau: float) -> Floats:
    """Give independent uniforms Clayton's copula within each cage.

    `of_subjects` is indexed [..., cage, subject], and `of_cages` has two more for each cage. With a
    frailty V ~ Gamma(1 / theta) and exponentials E, the levels are (1 + E / V) ** (-1 / theta).
    """
    if tau == 0:
        return of_subjects
    theta = 2 * tau / (1 - tau)
    # Gamma(a) is Gamma(a + 1) * U ** (1 / a). In logs, that cannot underflow when tau is near 1.
    log_frailty = np.log(gammaincinv(1 / theta + 1, of_cages[..., :1]))
    log_frailty += theta * np.log(of_cages[..., 1:])
    log_exponentials = np.log(-np.log(of_subjects))
    return np.asarray(np.exp(-np.logaddexp(0.0, log_exponentials - log_frailty) / theta))


def _draw_group(
    plan: Plan, place: int, size: int, studies: range, entropy: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Return one group's lifetimes and follow-ups, indexed [study, subject]."""
    cage_size = plan.cluster_size or 1
    uniforms = np.empty((len(studies), size // cage_size, 2 * cage_size + 2))
    for study, of_study in zip(studies, uniforms, strict=True):
        seed = np.random.SeedSequence(entropy, spawn_key=(study, place))
        np.random.default_rng(seed).random(out=of_study)
    for_lifetimes, for_censoring, for_cages = np.split(uniforms, [cage_size, 2 * cage_size], axis=2)

    levels = clayton_levels(for_lifetimes, for_cages, plan.dependence)
    lifetimes = plan.groups[place].lifetimes_at(levels)
    follow_ups = np.full(lifetimes.shape, plan.closing_time)
    if plan.censoring is not None:
        follow_ups = np.minimum(follow_ups, plan.censoring.times_at(for_censoring))
    return lifetimes.reshape(len(studies), size), follow_ups.reshape(len(studies), size)


def _as_seen(lifetimes: Floats, follow_ups: Floats) -> tuple[Floats, Flags]:
    """Return the durations, and which are events. One at the closing time is observed."""
    observed = np.isfinite(lifetimes) & (lifetimes <= just_above(follow_ups))
    durations = np.where(observed, lifetimes, follow_ups)
    # Whoever neither dies nor leaves is censored at the study's last time.
    last_times = durations.max(axis=1, initial=0.0, where=np.isfinite(durations), keepdims=True)
    return np.minimum(durations, last_times), observed


def draw_studies(
    plan: Plan, n: int, studies: range, entropy: tuple[int, ...]
) -> Iterator[dict[int, Sample]]:
    """Yield the studies with these numbers, a block at a time."""
    sizes = plan.sizes(n)
    groups = np.repeat(np.arange(len(sizes), dtype=np.int8), sizes)

    def as_sample(durations: Floats, observed: Flags) -> Sample:
        rows = np.argsort(durations)
        return Sample(
            labels=plan.order.labels,
            given_order=plan.order,
            durations=merge_ties(durations[rows]),
            observed=observed[rows],
            groups=groups[rows],
            weights=None,
            entry=None,
            strata=None,
            clusters=None if plan.cluster_size is None else rows // plan.cluster_size,
            event_of_interest=None,
            competing=None,
        )

    per_block = max(_SUBJECTS_PER_BLOCK // len(groups), 1)
    for start in range(0, len(studies), per_block):
        block = studies[start : start + per_block]
        drawn = [_draw_group(plan, place, size, block, entropy) for place, size in enumerate(sizes)]
        lifetimes, follow_ups = np.concatenate(drawn, axis=2)
        samples = map(as_sample, *_as_seen(lifetimes, follow_ups))
        yield dict(zip(block, samples, strict=True))
