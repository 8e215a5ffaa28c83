"""A matching with its tables: who went where, each college's count and cutoff, and the use of each rule."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr, computed_field

from quotamatch.constraints.oracle import Allows
from quotamatch.constraints.slack.activity import RuleUse, Tightness, tightness, usage
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.evaluation.standing.reservations import Reservations
from quotamatch.features import RESERVED_SEATS
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints, greatest, tally
from quotamatch.market.matching import Matching
from quotamatch.results.base import Frame, Result, from_rows, id_series
from quotamatch.results.parts.reserves import MemberCutoff, ReserveUse, member_cutoffs, open_cutoffs, reserve_use


class Placements(Result):
    """What the results of :func:`.match`, :func:`.optimize` and :func:`.audit` say about their matching.

    A student's *rank* of a college is one more than the number of colleges that she strictly prefers, unless `ranks` is
    `"dense"`. A place that she did not list has no rank, be it her endowment or one that an option added to her list.
    A partner has the rank of the couple's entry.

    Attributes:
        matching: Each student's college, or None for no place. The whole is None where `optimize` found no matching.
        students: The number of students.
        placed: The number with a place.
        placed_outside_own_list: The number at a college that they did not list, other than their endowment.
        rank_histogram: The number of students at each rank that someone got. The ranks are text, from `"1"`.
        rule_use: A :class:`.RuleUse` for each clause of each rule.
        reserve_use: A :class:`.ReserveUse` for each guarantee and set-aside at each college.
        member_cutoffs: Where seats are reserved, a :class:`.MemberCutoff` for each college and each combination of
            groups among its applicants.

    Tables:
        placements: A row for each student, with `student`, `college` and `rank`. Where seats are reserved, `seat` is
            `open`, `guaranteed to …`, `set aside for …` or `released`, or `none` if the college would not keep her.
        colleges: A row for each college, with `college`, `placed`, `capacity` and `cutoff`. The cutoff is the position
            in its list of the last student whom it took, leaving out endowments. Where seats are reserved,
            `open_cutoff` is the one for students for whom nothing is reserved. Where the priorities are scores,
            `cutoff_score` and `open_cutoff_score` give those students' scores, unless she has none or gave no list.
        rules: A row for each clause, with `rule` (its label), `kind`, `used`, `bound`, `holds` and `binds`.
        reserves: Only where seats are reserved. A row for each entry of `reserve_use`, with `college`, `rule`, `seat`,
            `seats`, `filled`, `out_of_turn`, `released`, `members_placed`, `cutoff` and `cutoff_score`.
        member_cutoffs: Only where seats are reserved. A row for each entry of `member_cutoffs`, with its keys.
    """

    _held: Matching | None = PrivateAttr(None)
    _oracle: Allows | None = PrivateAttr(None)

    def _placing(self, matching: Matching | None, oracle: Allows | None = None) -> Self:
        """Attach the matching to a new result."""
        self._held, self._oracle = matching, oracle
        return self

    def __getstate__(self) -> dict[Any, Any]:
        """A user's oracle may not pickle, so the keys that need it are worked out first."""
        if self._oracle is not None:
            self.to_dict()
            self._evaluated.oracle = self._oracle = None
            vars(self._evaluated).pop("closure", None)
        return super().__getstate__()

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def matching(self) -> dict[str, str | None] | None:
        return None if self._held is None else self._market.named(self._held.colleges)

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def students(self) -> int:
        return self._market.n

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def placed(self) -> int:
        return int((self._rows != NOBODY).sum())

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def placed_outside_own_list(self) -> int:
        """Students at a college that they did not list, other than their endowment."""
        market = self._market
        outside = (self._ranks == 0) & (self._rows != NOBODY)
        return int((outside if market.endowment is None else outside & (self._rows != market.endowment)).sum())

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def rank_histogram(self) -> dict[str, int]:
        """How many students got each rank: one more than the number of colleges that she strictly prefers."""
        return {str(rank): k for rank, k in enumerate(np.bincount(self._ranks).tolist()) if rank and k}

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def rule_use(self) -> list[RuleUse]:
        if self._held is None:
            return []
        policy, rules = self._problem.counted, self._market.rules
        uses = usage(policy, self._evaluated.counts)
        return [each.model_copy(update={"line": rules.own_line(each.line)}) for each in uses] if rules.files else uses

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def reserve_use(self) -> list[ReserveUse]:
        """Each guarantee and set-aside at each college."""
        return reserve_use(self._evaluated) if self._reserves_seats else []

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def member_cutoffs(self) -> list[MemberCutoff]:
        return member_cutoffs(self._evaluated) if self._reserves_seats else []

    def _tightness(self, most: int) -> dict[str, Tightness]:
        """What a summary says of `rule_use`, without a record for each of perhaps 100,000 clauses."""
        policy = self._problem.counted
        return {} if self._held is None else tightness(policy, self._evaluated.counts, most)

    @property
    def _reserves_seats(self) -> bool:
        return self._held is not None and not RESERVED_SEATS.isdisjoint(self._problem.features)

    @cached_property
    def _evaluated(self) -> EvaluatedMatching:
        held = self._held or self._problem.at(self._rows)
        return EvaluatedMatching(self._problem, held, oracle=self._oracle)

    @cached_property
    def _seats(self) -> list[str | None] | None:
        """Each student's kind of seat, where some are reserved."""
        return (
            self._evaluated.the(Reservations).choice.named(np.arange(self._market.n)) if self._reserves_seats else None
        )

    @property
    def _rows(self) -> Ints:
        return np.full(self._market.n, NOBODY, np.int32) if self._held is None else self._held.colleges

    @cached_property
    def _ranks(self) -> Ints:
        """Each student's rank of her college, from 1; 0 if she is not at one that she listed.

        A partner's is that of the couple's entry.
        """
        rank = self._evaluated.rank
        ranks = np.where(rank < self._market.no_place_rank, rank + 1, 0)
        return ranks * ~self._market.is_unlisted(self._rows) if self._market.extends_lists else ranks

    def _tables(self) -> dict[str, Any]:
        tables = {"placements": self._placements, "colleges": self._college_table, "rules": self._rule_table}
        return tables | self._reserve_tables()

    def _reserve_tables(self) -> dict[str, Any]:
        return {"reserves": self._reserve_table, "member_cutoffs": self._member_table} if self._reserves_seats else {}

    def _cutoff_tables(self) -> dict[str, Any]:
        """What an office publishes. Without `turned_away`, a college that took all who came would seem selective."""

        def colleges() -> Frame:
            if not self._evaluated.counts_envy:
                return self._college_table()
            return self._college_table().with_columns(
                turned_away=tally(self._evaluated.preferred.college, self._market.m)
            )

        return {"colleges": colleges} | self._reserve_tables()

    def _placements(self) -> Frame:
        import polars as pl

        student, college = id_series(self._market.students), id_series(self._market.colleges, self._rows)
        table = pl.DataFrame({"student": student, "college": college, "rank": pl.Series(self._ranks).replace(0, None)})
        return table if self._seats is None else table.with_columns(seat=pl.Series(self._seats, dtype=pl.String))

    def _college_table(self) -> Frame:
        """Each college's count, capacity and cutoff: the position in its list of the last student whom it took.

        Where the priorities are scores, `cutoff_score` is hers. Where seats are reserved, `open_cutoff` is the one for
        students for whom none are.
        """
        import polars as pl

        market, matching = self._market, self._evaluated
        taken = matching.enviable & (matching.priority != LAST)
        cutoff = greatest(matching.colleges[taken], matching.priority[taken].astype(np.int64) + 1, market.m, 0)
        table = pl.DataFrame(
            {
                "college": id_series(market.colleges),
                "placed": tally(self._rows, market.m),
                "capacity": pl.Series(market.capacity).replace(UNLIMITED, None),
            }
        )
        cutoffs = {"cutoff": cutoff} | ({"open_cutoff": open_cutoffs(self._evaluated)} if self._reserves_seats else {})
        for name, positions in cutoffs.items():
            table = table.with_columns(pl.Series(name, positions).replace(0, None))
            if market.has_scores:
                score = market.scores(np.arange(market.m), positions - 1)
                table = table.with_columns(pl.Series(f"{name}_score", score, nan_to_null=True))
        return table

    def _reserve_table(self) -> Frame:
        counts = ("seats", "filled", "out_of_turn", "released", "members_placed", "cutoff")
        schema = {"college": str, "rule": str, "seat": str, **dict.fromkeys(counts, int), "cutoff_score": float}
        return from_rows(([getattr(use, name) for name in schema] for use in self.reserve_use), **schema)

    def _member_table(self) -> Frame:
        schema = {"college": str, "member_of": str, "placed": int, "turned_away": int, "cutoff": int}
        return from_rows((list(dict(each).values()) for each in self.member_cutoffs), **schema, cutoff_score=float)

    def _rule_table(self) -> Frame:
        rows = [(x.label, x.kind, x.used, x.bound, x.holds, x.binds) for x in self.rule_use]
        return from_rows(rows, rule=str, kind=str, used=float, bound=float, holds=bool, binds=bool)
