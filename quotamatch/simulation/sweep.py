"""Run the jobs of a plan that are not in the checkpoint, and summarize each mechanism at each setting."""

import os
import zlib
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quotamatch import progress
from quotamatch.errors import InputError
from quotamatch.market.arrays import NOBODY, Ints, owners
from quotamatch.market.lists import Lists, find
from quotamatch.results.parts.confidence_intervals import mean_interval
from quotamatch.results.simulate import Estimate, Point, Problem, Tally
from quotamatch.simulation import checkpoint, pools
from quotamatch.simulation.plan import Job, MechanismVariant, Plan, Setting
from quotamatch.simulation.runs import Packed, Run, unpacked, work


@dataclass
class Sample:
    """The runs of one mechanism at one setting, by seed. Its summaries do not depend on the order of arrival."""

    variant: MechanismVariant
    setting: Setting
    # For lotteries of one market: its choices, and how many runs granted each. The last count is for no place.
    choices: Lists | None
    granted: Ints | None = None
    runs: dict[int, Run] = field(default_factory=dict)

    def add(self, seed: int, run: Run, colleges: Ints | None) -> None:
        self.runs[seed] = run
        if self.choices is not None and colleges is not None:
            if self.granted is None:
                self.granted = np.zeros(len(self.choices.item) + 1, np.int32)
            self.granted[find(self.choices.start, self.choices.item, colleges)] += 1

    def point(self) -> Point:
        runs = dict(sorted(self.runs.items()))
        ran = Counter(run.ran for run in runs.values() if run.ran is not None)
        measured: dict[str, list[float]] = {}
        troubled: dict[Any, list[int]] = {}
        for seed, run in runs.items():
            for name, value in run.metrics.items():
                measured.setdefault(name, []).append(value)
            if run.status != "ok":
                troubled.setdefault(run.status, []).append(seed)
        return Point(
            label=self.variant.label,
            mechanism=self.variant.mechanism,
            stage_size=self.variant.stage_size,
            values=self.setting.varied,
            matched=ran.total(),
            ran=ran,
            problems=[
                Problem(kind=kind, runs=len(seeds), seed=seeds[0], text=runs[seeds[0]].text)
                for kind, seeds in troubled.items()
            ],
            metrics={name: _estimate(values) for name, values in measured.items()},
        )

    def rows(self) -> list[dict[str, Any]]:
        return [{"seed": seed, "status": run.status, **run.metrics} for seed, run in sorted(self.runs.items())]

    def tally(self) -> Tally:
        """How many runs put each student at each college, in the order of her list and then no place."""
        if self.choices is None or self.granted is None:
            return (np.zeros(0, np.int32),) * 3
        entry = np.flatnonzero(self.granted[:-1])
        student, times = owners(self.choices.start)[entry], self.granted[entry]
        matched = sum(run.ran is not None for run in self.runs.values())
        unplaced = matched - np.bincount(student, times, len(self.choices)).astype(np.int32)
        left_out = np.flatnonzero(unplaced)
        student = np.concatenate([student, left_out])
        college = np.concatenate([self.choices.item[entry], np.full(len(left_out), NOBODY)])
        order = np.argsort(student, kind="stable")
        return student[order], college[order], np.concatenate([times, unplaced[left_out]])[order]


def sweep(
    plan: Plan,
    settings: list[Setting],
    seeds: range,
    choices: Lists | None,
    workers: int | None,
    scheduler: str | None,
    resume: str | os.PathLike[str] | None,
) -> tuple[list[Sample], int]:
    """A sample for each setting and mechanism, and how many jobs came from the checkpoint."""
    samples = [[Sample(variant, setting, choices) for variant in plan.variants] for setting in settings]
    # Ordered by seed, so that a setting that the rules reject fails early.
    jobs = [Job(seed, place, setting) for seed in seeds for place, setting in enumerate(settings)]

    with ExitStack() as stack:
        saved = None if resume is None else stack.enter_context(checkpoint.opened(resume, plan.inputs()))
        advance = stack.enter_context(progress.task("Simulating", len(jobs)))

        def add(job: Job, packed: Packed) -> None:
            for sample, (run, colleges) in zip(samples[job.place], unpacked(packed), strict=True):
                sample.add(job.seed, run, colleges)
            advance(1)

        left = []
        for job in jobs:
            found = None if saved is None else saved.get(job.key)
            if found is None:
                left.append(job)
                continue
            try:
                add(job, found)
            except (ValueError, TypeError, zlib.error):
                raise InputError(f"The checkpoint {resume} is damaged. Name a new file, or remove this one.") from None
        for job, packed in stack.enter_context(closing(pools.run_jobs(work, plan, left, workers, scheduler))):
            if saved is not None:
                saved.put(job.key, *packed)
            add(job, packed)
    return [sample for row in samples for sample in row], len(jobs) - len(left)


def _estimate(values: list[float]) -> Estimate:
    mean, low, high = mean_interval(values)
    return Estimate(mean=mean, low=low, high=high, runs=len(values))
