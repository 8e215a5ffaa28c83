"""A market's lists as stated, and what follows from them under its options: broken ties, contracts and entries."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from quotamatch.diagnostics import Diagnostic
from quotamatch.errors import InputError, quoted, raise_problems
from quotamatch.features import JOINT_LISTS, ON_CONTRACTS, SINGLE_OR_JOINT, Feature, Present, Support
from quotamatch.hints import option
from quotamatch.market import lottery
from quotamatch.market.arrays import NOBODY, Flags, Floats, Ints, inverse, offsets, owners, tally
from quotamatch.market.contracts import Contracts, join
from quotamatch.market.couples import Couples
from quotamatch.market.entries import Applicants
from quotamatch.market.lists import Lists, find
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import Options, RulesText
from quotamatch.market.tables.origin import Origin
from quotamatch.market.tables.roster import Roster
from quotamatch.market.tables.setting import Setting
from quotamatch.market.weights import Weights, by_master_list, by_score, reweighted

_LEAVE_IT_OUT = "Leave it out."
# What no market can hold at once.
MARKETS = Support(
    SINGLE_OR_JOINT,
    apart=((JOINT_LISTS, ON_CONTRACTS | {Feature.ENDOWMENTS}),),
    advice={
        Feature.FILLED_LISTS: _LEAVE_IT_OUT,
        Feature.COMPLETED_LISTS: _LEAVE_IT_OUT,
        Feature.WEIGHTS: "Leave the weights out.",
        Feature.ENDOWMENTS: f"Leave out {option('endowments')}, or rename the `endowment` column.",
    },
)


@dataclass(frozen=True, eq=False, repr=False)
class ListedMarket(Setting):
    student_table: Roster
    college_table: Roster
    preferences: Lists
    priorities: Lists | None = None
    weights: Weights | None = None
    rules: RulesText = field(default_factory=RulesText)
    options: Options = field(default_factory=Options)
    # The notices from loading, and the absolute paths of the files read, which no output may overwrite.
    input_notices: tuple[Diagnostic, ...] = ()
    input_paths: tuple[str, ...] = ()
    # Where the order of `student_table` comes from.
    row_order: str = "the row order of the students table"
    # Partners have empty lists in `preferences`.
    couples: Couples | None = None
    origin: Origin = field(default_factory=Origin)

    def stated_options(self) -> dict[str, Any]:
        """As `with_options` takes them and a result records them."""
        return vars(self.options) | {"set": dict(self.rules.overrides)}

    def named(self, colleges: Ints) -> dict[str, str | None]:
        """A matching by ids, given each student's college or NOBODY."""
        return dict(zip(self.students, np.array([*self.colleges, None], object)[colleges].tolist(), strict=True))

    @cached_property
    def features(self) -> Present:
        """Those of the tables and the options. None depends on what a student lists."""
        options = self.options
        found = {
            Feature.COUPLES: self.couples is not None and "couples",
            Feature.ENDOWMENTS: self.endowment is not None and "the students' endowments",
            Feature.UNBROKEN_TIES: options.tie_break == "none" and option("tie_break", "none"),
            Feature.FILLED_LISTS: options.fill_empty_lists and option("fill_empty_lists", True),
            Feature.COMPLETED_LISTS: options.complete_lists and option("complete_lists", True),
            Feature.WEIGHTS: self.weights is not None and f"the weights ({self.weights.source})",
        }
        return {feature: words for feature, words in found.items() if words}

    @cached_property
    def without_list(self) -> Flags:
        """The students who have neither a list, of their own or as a couple, nor an endowment."""
        found: Flags = np.diff(self.preferences.start) == 0
        found &= True if self.endowment is None else self.endowment == NOBODY
        return found if self.couples is None else found & ~self.couples.is_partner

    @cached_property
    def filled(self) -> Flags:
        """Those of them whose lists are filled, and who come last in every order. To veto a college is to answer."""
        found = self.without_list & self.options.fill_empty_lists
        found[self.origin.vetoing] = False
        return found

    @cached_property
    def fills_lists(self) -> bool:
        return self.options.fill_empty_lists and bool(self.filled.any())

    @cached_property
    def unranked(self) -> Flags:
        """The students of whom no college says anything, where colleges have lists."""
        found = np.zeros(self.n, bool) if self.priorities is None else tally(self.priorities.item, self.n) == 0
        found[self.origin.vetoed] = False
        return found

    @cached_property
    def master_list(self) -> Ints:
        """The students, first to last."""
        stated = self.stated_master_list
        return stated[np.argsort(self.filled[stated], kind="stable")] if self.fills_lists else stated

    @cached_property
    def master_ranks(self) -> Ints | None:
        """The column `master_rank`, with its ties. None if there is none, or the master list is a lottery."""
        is_given = self.options.master_list == "given"
        return self.student_table.whole_numbers("master_rank", NOBODY) if is_given else None

    @cached_property
    def stated_master_list(self) -> Ints:
        """Before those with filled lists go last."""
        if self.options.master_list == "lottery":
            return np.argsort(self._student_numbers).astype(np.int32)
        if (rank := self.master_ranks) is None:
            return np.arange(self.n, dtype=np.int32)
        empty = np.flatnonzero(rank == NOBODY)
        raise_problems([self.student_table.mistake(row, "master_rank is empty.") for row in empty[:20]], len(empty))
        if self.options.tie_break == "order" or len(np.unique(rank)) == self.n:
            return np.argsort(rank, kind="stable").astype(np.int32)
        return np.lexsort((self._student_numbers, rank)).astype(np.int32)

    @cached_property
    def master_place(self) -> Ints:
        return inverse(self.master_list)

    @property
    def master_list_source(self) -> str:
        if self.options.master_list == "lottery":
            return f"a lottery with seed {self.options.seed}"
        if marks := [name for table in self.origin.tables for name in table.highest_first]:
            return f"the column {quoted(marks[0])}, highest first"
        return self.row_order if self.student_table.column("master_rank") is None else "the master_rank column"

    @cached_property
    def choices(self) -> Lists:
        """The preferences with endowments added, completed and ranked as asked for, and with ties broken."""
        lists, joint = self.preferences, self.joint_choices
        if self.endowment is not None:
            unlisted = (find(lists.start, lists.item, self.endowment) == NOBODY) & (self.endowment != NOBODY)
            lists = lists.extended(np.flatnonzero(unlisted), self.endowment[unlisted]) if unlisted.any() else lists
        if self.options.complete_lists:
            limits.enforce(self.n * self.m, limits.CONTRACTS, "contracts of completed lists")
            lists = lists.completed(self.m)
        elif self.fills_lists:
            limits.enforce(
                len(lists.item) + int(self.filled.sum()) * self.m, limits.CONTRACTS, "contracts of filled lists"
            )
            lists = lists.completed(self.m, self.filled)
        if self.options.tie_break == "order":
            lists = lists.untied(lambda _, college: college)
        else:
            lists = lists.untied(lambda s, c: lottery.mix(self._student_numbers[s], self._college_numbers[c]))
        lists = lists.densely_ranked() if self.options.ranks == "dense" else lists
        return joint.beside(lists)

    @cached_property
    def joint_choices(self) -> Couples:
        """The couples' lists, if there are any, ranked as asked for and with ties broken."""
        if self.couples is None:
            return Couples.none(self.n)
        MARKETS.demand("A market", self.features)
        by_lottery = self.options.tie_break != "order" and self.couples.lists.has_ties
        couples = self.couples.untied((self._student_numbers, self._college_numbers) if by_lottery else None)
        return replace(couples, lists=couples.lists.densely_ranked()) if self.options.ranks == "dense" else couples

    @cached_property
    def applicants(self) -> Applicants:
        return Applicants(self.contracts, self.choices, self.joint_choices, self.no_place_rank)

    @cached_property
    def no_place_rank(self) -> int:
        """The rank, from 0, of having no place: the number of colleges, or more if a joint list has more ranks."""
        return max(self.m, int(self.joint_choices.lists.rank.max(initial=-1)) + 1)

    @cached_property
    def rankings(self) -> Lists | None:
        """The priorities, completed if asked for, and with ties broken."""
        if self.priorities is None:
            return None
        lists = self.priorities.completed(self.n) if self.options.complete_lists else self.priorities
        if self.fills_lists:
            added = np.flatnonzero(self.filled & self.unranked & (not self.options.complete_lists))
            lists = lists.with_last(self.filled, added.astype(np.int32))
        return lists.untied(self._place_in_a_tie)

    def scores(self, colleges: Ints, priorities: Ints) -> Floats:
        """The score of the student with each priority at each college. It is NaN where the college gave her none, and
        for a filled list, which comes last whatever her score.
        """
        lists, found = self.rankings, np.full(len(colleges), np.nan)
        if lists is not None and lists.score is not None:
            stated = (priorities >= 0) & (priorities < self._scored[colleges])
            found[stated] = lists.score[lists.start[colleges[stated]] + priorities[stated]]
        return found

    def score(self, college: int, priority: int) -> float | None:
        """One of the `scores`, with None for NaN."""
        lists = self.rankings
        if lists is None or lists.score is None or not 0 <= priority < self._scored[college]:
            return None
        return float(lists.score[lists.start[college] + priority])

    @cached_property
    def _scored(self) -> Ints:
        """How many students at the head of each college's `rankings` stand there by the scores that it gave."""
        assert self.priorities is not None
        return np.diff(offsets(~self.filled[self.priorities.item])[self.priorities.start])

    @property
    def master_has_ties(self) -> bool:
        return self.master_ranks is not None and len(np.unique(self.master_ranks)) < self.n

    @property
    def has_scores(self) -> bool:
        return self.priorities is not None and self.priorities.score is not None

    @property
    def extends_lists(self) -> bool:
        """Whether a student may have a contract that she did not list."""
        return self.endowment is not None or self.options.complete_lists or self.fills_lists

    def own_list(self, student: int) -> list[int]:
        """The colleges that she listed herself, alone or in her couple. Only those have a rank."""
        lists = self.preferences if self.extends_lists else self.choices
        return list(lists.item[lists.start[student] : lists.start[student + 1]].tolist())

    def is_unlisted(self, colleges: Ints) -> Flags:
        """Who is placed at a college that is among her `choices` only because her list was extended, or not at all."""
        lists = self.preferences if self.extends_lists else self.choices
        return np.asarray((colleges != NOBODY) & (find(lists.start, lists.item, colleges) == NOBODY))

    def _place_in_a_tie(self, college: Ints, student: Ints) -> Ints | lottery.Numbers:
        if self.options.tie_break == "order":
            return self.master_place[student]
        if self.options.tie_break == "multiple":
            return lottery.mix(self._college_numbers[college], self._student_numbers[student])
        return self._student_numbers[student]

    @cached_property
    def _competing_order(self) -> Ints | None:
        """The order of each entry of the `rankings` among all contracts; None where that is its position."""
        by, lists = self.options.compete_by, self.rankings
        if by != "position" and self.weights is not None:
            instead = option("compete_by", by)
            raise InputError(f"{self.weights.source} orders the contracts already. Leave it out, or {instead}.")
        if by == "score":
            if lists is None or lists.score is None:
                raise InputError(
                    f"{option('compete_by', 'score')} needs a table of priorities with scores, and this market has "
                    f"{'none' if lists is None else 'ranks'}. Use position or master-list, or a table of weights."
                )
            return by_score(lists.score, self._place_in_a_tie(owners(lists.start), lists.item))
        return None if by == "position" or lists is None else by_master_list(lists, self.master_place)

    @cached_property
    def contracts(self) -> Contracts:
        lists = self.choices, self.rankings, self.master_place, self.endowment, self.m
        if not self.fills_lists:
            contracts = join(*lists, self._competing_order, self.options.compete_by == "position")
            if self.weights is None:
                return contracts
            return reweighted(contracts, self.weights, self.students, self.colleges)
        # The others' contracts keep the order that they have without the filled lists, whose own come after them all.
        contracts = join(*lists)
        unfilled = replace(self, options=replace(self.options, fill_empty_lists=False)).contracts
        order = contracts.order + unfilled.order.max(initial=0) + 1
        order[~self.filled[contracts.student]] = unfilled.order[~self.filled[unfilled.student]]
        return replace(contracts, order=order.astype(np.int32))

    @property
    def has_ties(self) -> bool:
        own = [self.choices] if self.couples is None else [self.preferences, self.couples.lists]
        return any(lists is not None and lists.has_ties for lists in (*own, self.rankings))

    @property
    def has_lists(self) -> bool:
        return len(self.preferences.item) > 0 or self.couples is not None

    @property
    def has_complete_lists(self) -> bool:
        return len(self.contracts) == self.n * self.m

    @cached_property
    def _student_numbers(self) -> lottery.Numbers:
        return lottery.draw(self.options.seed, "student", self.students)

    @cached_property
    def _college_numbers(self) -> lottery.Numbers:
        return lottery.draw(self.options.seed, "college", self.colleges)
