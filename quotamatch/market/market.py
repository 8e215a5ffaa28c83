"""A market: the tables as stated, and what follows from them."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from quotamatch.errors import InputError, counted, quoted, raise_problems
from quotamatch.market import building, lottery
from quotamatch.market.arrays import NOBODY, Flags, Floats, Ints, inverse, offsets, owners, tally
from quotamatch.market.contracts import Contracts, join
from quotamatch.market.couples import Couples
from quotamatch.market.entries import Entries
from quotamatch.market.lists import Lists, find
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import MarketOptions, Options, RulesText, check_keywords
from quotamatch.market.tables.origin import Origin, on_one_sided_listings, on_options
from quotamatch.market.tables.roles import ROSTER_ROLES
from quotamatch.market.tables.roster import Roster
from quotamatch.market.tables.setting import Setting
from quotamatch.market.weights import Weights, by_master_list, by_score, reweighted


@dataclass(frozen=True, eq=False, repr=False)
class Market(Setting):
    """Students, colleges, their lists and the rules. A market never changes.

    Make one with :func:`.load`, :meth:`from_dicts` or :meth:`from_arrays`. Its other public members are
    :meth:`with_options`, :attr:`students`, :attr:`colleges` and :attr:`notices`. The rest serves the package.

    Ids are text, here and in every result, so the student `7` comes back as `"7"`.

    Example:
        >>> market = quotamatch.Market.from_dicts({7: ["oak", "elm"], 8: ["oak"]}, colleges={"oak": 1, "elm": 1})
        >>> market.students, market.colleges
        (['7', '8'], ['oak', 'elm'])
    """

    student_table: Roster
    college_table: Roster
    preferences: Lists
    priorities: Lists | None = None
    weights: Weights | None = None
    rules: RulesText = field(default_factory=RulesText)
    options: Options = field(default_factory=Options)
    # The notices from loading, and the absolute paths of the files read, which no output may overwrite.
    input_notices: tuple[str, ...] = ()
    input_paths: tuple[str, ...] = ()
    # Where the order of `student_table` comes from.
    row_order: str = "the row order of the students table"
    # Partners have empty lists in `preferences`.
    couples: Couples | None = None
    origin: Origin = field(default_factory=Origin)

    def __new__(cls, *parts: Any, **named: Any) -> "Market":
        # Unpickling gives no arguments.
        if (parts or named) and not isinstance(parts[0] if parts else named.get("student_table"), Roster):
            raise InputError(
                "Make a market with quotamatch.load(path), Market.from_dicts(...) or Market.from_arrays(...)."
            )
        return super().__new__(cls)

    @classmethod
    def from_dicts(
        cls,
        preferences: Mapping[Any, Any],
        priorities: Mapping[Any, Any] | None = None,
        colleges: Mapping[Any, Any] | Sequence[Any] | None = None,
        students: Mapping[Any, Any] | Sequence[Any] | None = None,
        *,
        weights: Mapping[tuple[Any, Any], float] | None = None,
        couples: Mapping[tuple[Any, Any], Any] | None = None,
        rules: str = "",
        **options: Unpack[MarketOptions],
    ) -> "Market":
        """Make a market from dictionaries.

        The special columns go by their own names: `capacity`, `minimum`, `target` and `artificial_cap` for a college,
        and `endowment` and `master_rank` for a student. A key that looks like one, such as `seats`, `min_size` or
        `capcity`, is an error unless the rules use it.

        Args:
            preferences: Each student's list of colleges, best first. An inner list or set is a tie. A dictionary
                `{college: rank}` may stand for a list.
            priorities: Each college's list of students, in the same form. With None, every college follows the master
                list. An empty dictionary is an error.
            colleges: Each college's capacity (None is unlimited) or its dictionary of columns; or a list of ids. By
                default they are the keys of `priorities`, or else the colleges that the students list.
            students: Each student's dictionary of columns, or a list of ids. By default they are those in
                `preferences`, then those in `couples`. Without `master_rank`, their order is the master list.
            weights: A number for each `(student, college)`, which orders all contracts, heaviest first.
            couples: The joint list of each two partners, such as `{("ann", "bob"): [("x", "y"), ("x", None)]}`. None
                leaves that partner unplaced.
            rules: The text of the rules.
            **options: The market options of :meth:`with_options`.

        Returns:
            The market.

        Raises:
            InputError: An id is unknown or comes twice, or an argument has another form.

        Example:
            >>> market = quotamatch.Market.from_dicts(
            ...     preferences={"s1": ["a", "b"], "s2": ["a", ["b", "c"]], "s3": ["a", "b", "c"]},
            ...     colleges={"a": {"capacity": 2, "urban": True}, "b": {"urban": True}, "c": {"urban": False}},
            ...     rules="count(colleges where urban) <= 2",
            ... )
            >>> quotamatch.match(market).matching
            {'s1': 'a', 's2': 'a', 's3': 'c'}
        """
        text = building.rules_text(rules)
        joint = building.joint_rows(couples)
        parts = building.from_dicts(preferences, priorities, colleges, students, weights, text, joint)
        row_order = cls.row_order
        if students is None:
            row_order = "the order of the preferences" + ", then of the couples" * bool(joint)
        paired = building.couples(joint, *parts[:3])
        return cls(*parts, text, row_order=row_order, couples=paired).with_options(**options).checked()

    @classmethod
    def from_arrays(
        cls,
        preferences: Any,
        priorities: Any = None,
        capacity: Any = None,
        *,
        rules: str = "",
        **options: Unpack[MarketOptions],
    ) -> "Market":
        """Make a market from matrices of row numbers. The ids are those numbers, from `"0"`.

        Args:
            preferences: A row for each student, with her colleges, best first. Short rows are padded with -1.
            priorities: A row for each college, with its students, in the same form. With None, every college follows
                the master list.
            capacity: One number for each college. With None, all are unlimited.
            rules: The text of the rules.
            **options: The market options of :meth:`with_options`.

        Returns:
            The market.

        Raises:
            InputError: A number is out of range or comes twice in a row, or the shapes do not agree.

        Example:
            >>> market = quotamatch.Market.from_arrays([[0, 1], [0, -1]], priorities=[[1, 0], [0, 1]], capacity=[1, 1])
            >>> quotamatch.match(market).matching
            {'0': '1', '1': '0'}
        """
        parts = building.from_arrays(preferences, priorities, capacity)
        return cls(*parts, None, building.rules_text(rules)).with_options(**options).checked()

    def with_options(self, **options: Unpack[MarketOptions]) -> "Market":
        """Give the same tables and rules under other *market options*.

        :func:`.load`, :meth:`from_dicts`, :meth:`from_arrays` and every command that takes a market accept these
        keywords too. One that is left out, or is None, stays as it is.

        Args:
            tie_break: How ties are broken. `"lottery"`, the default, draws one number a student for all colleges.
                `"multiple"` draws a lottery at each college. `"order"` follows the master list, and the row order of
                the colleges. `"none"` admits or refuses together the students who tie, and only `cutoff` takes it.
            seed: The seed of every lottery, a whole number from 0 to 2^63 - 1. The default is 0.
            master_list: The order of the students. `"given"`, the default, takes it from `master_rank` or else from the
                order of the rows. `"lottery"` draws it.
            complete_lists: True adds to each list all that it leaves out, as one last tie. That includes those marked
                unacceptable.
            fill_empty_lists: True gives each student with no list all the colleges, as one tie, and puts her after
                everyone who has a list.
            compete_by: Who comes first when students at different colleges compete under a shared cap. `"position"`,
                the default, takes the one who stands higher in her college's list. `"score"` takes the higher priority
                score, and `"master-list"` the earlier place on that list.
            ranks: How a student's ranks go on after a tie. `"competition"`, the default, reads 1, 1, 3, and `"dense"`
                reads 1, 1, 2. This holds for every rank and Borda score.
            set: New values for the rules' `let` numbers, such as `{"extra": 5}`. They join any that were set before.

        Returns:
            A market with these options. The original is unchanged.

        Raises:
            InputError: An option or its value is unknown.

        Example:
            >>> market = quotamatch.load("examples/residency")
            >>> quotamatch.match(market.with_options(seed=7, set={"extra": 0})).mechanism
            'gda'
        """
        check_keywords(options)
        changes: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
        numbers = changes.pop("set", {})
        if not isinstance(numbers, Mapping):
            raise InputError("`set` takes a dictionary of names and numbers, such as {'base': 420}.")
        overrides = dict(self.rules.overrides) | {str(name): str(value) for name, value in numbers.items()}
        rules = replace(self.rules, overrides=tuple(sorted(overrides.items())))
        chosen = replace(self.options, **changes)
        return self if (rules, chosen) == (self.rules, self.options) else replace(self, rules=rules, options=chosen)

    def stated_options(self) -> dict[str, Any]:
        """As `with_options` takes them and a result records them."""
        return vars(self.options) | {"set": dict(self.rules.overrides)}

    def named(self, colleges: Ints) -> dict[str, str | None]:
        """A matching by ids, given each student's college or NOBODY."""
        return dict(zip(self.students, np.array([*self.colleges, None], object)[colleges].tolist(), strict=True))

    def checked(self) -> "Market":
        """This market, after checking its sizes and quotas and computing its contracts, so that errors show at once."""
        limits.enforce(self.n, limits.STUDENTS, "students", self.student_table.source)
        limits.enforce(self.m, limits.COLLEGES, "colleges", self.college_table.source)
        for quota in ROSTER_ROLES["college"]:
            self.college_table.whole_numbers(quota, 0)
        limits.enforce(len(self.contracts), limits.CONTRACTS, "contracts")
        return self

    def __repr__(self) -> str:
        return f"<Market of {counted(self.n, 'student')} and {counted(self.m, 'college')}>"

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
        raise_problems([f"{self.student_table.place(row)}: master_rank is empty." for row in empty[:20]], len(empty))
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
        return lists if joint is None else joint.beside(lists)

    @cached_property
    def joint_choices(self) -> Couples | None:
        """The couples' lists, ranked as asked for, and with ties broken."""
        if self.couples is None:
            return None
        if self.options.complete_lists:
            raise InputError("--complete-lists cannot complete the joint lists of couples. Leave it out.")
        if self.options.fill_empty_lists:
            raise InputError("--fill-empty-lists cannot be honoured in a market with couples. Leave it out.")
        if self.weights is not None:
            raise InputError(f"{self.weights.source}: no mechanism for couples uses weights. Leave them out.")
        if self.endowment is not None:
            raise InputError(
                "Endowments cannot be honoured in a market with couples. Leave out --endowments, or rename the "
                "`endowment` column."
            )
        by_lottery = self.options.tie_break != "order" and self.couples.lists.has_ties
        couples = self.couples.untied((self._student_numbers, self._college_numbers) if by_lottery else None)
        return replace(couples, lists=couples.lists.densely_ranked()) if self.options.ranks == "dense" else couples

    @cached_property
    def entries(self) -> Entries:
        """The single students' and the couples' lists in one form. Only a market with couples has them."""
        assert self.joint_choices is not None
        return Entries.of(self.contracts, self.joint_choices, self.no_place_rank)

    @cached_property
    def no_place_rank(self) -> int:
        """The rank, from 0, of having no place: the number of colleges, or more if a joint list has more ranks."""
        joint = self.joint_choices
        return self.m if joint is None else max(self.m, int(joint.lists.rank.max(initial=0)) + 1)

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
            raise InputError(f"{self.weights.source} orders the contracts already. Leave it out, or --compete-by {by}.")
        if by == "score":
            if lists is None or lists.score is None:
                raise InputError(
                    "--compete-by score needs a table of priorities with scores, and this market has "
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
        contracts, unfilled = join(*lists), self.with_options(fill_empty_lists=False).contracts
        order = contracts.order + unfilled.order.max(initial=0) + 1
        order[~self.filled[contracts.student]] = unfilled.order[~self.filled[unfilled.student]]
        return replace(contracts, order=order.astype(np.int32))

    @property
    def has_ties(self) -> bool:
        own = [self.choices] if self.couples is None else [self.preferences, self.couples.lists]
        return any(lists is not None and lists.has_ties for lists in (*own, self.rankings))

    @property
    def has_complete_lists(self) -> bool:
        return len(self.contracts) == self.n * self.m

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What a user should know about the tables, short of an error, such as a column that nothing reads."""
        return (*self.table_notices, *self.origin.unread_notices())

    @cached_property
    def table_notices(self) -> tuple[str, ...]:
        return (*self.input_notices, *on_options(self), *on_one_sided_listings(self))

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of what the tables and the rules say, whatever the format of the files."""
        digest = hashlib.sha256()

        def add(*parts: Any) -> None:
            for part in parts:
                data = part.encode(errors="replace") if isinstance(part, str) else np.ascontiguousarray(part).data
                digest.update(f"{len(data)}:".encode())
                digest.update(data)

        groups = self.college_table.groups
        for table in (self.student_table, self.college_table, *(groups[x] for x in sorted(groups, key=str.casefold))):
            add("\0".join(table.ids))
            for name in sorted(table.columns, key=str.casefold):
                values = np.array([*table.columns[name].values, ""], object)
                add(name.casefold(), "\0".join(values[table.columns[name].codes]))
        for lists in filter(None, (self.preferences, self.priorities)):
            ordered = lists.untied(lambda _, item: item)
            add(*(column.astype("<i4", copy=False) for column in (ordered.start, ordered.item, ordered.rank)))
        if self.options.compete_by == "score" and self.priorities is not None and self.priorities.score is not None:
            add(self.priorities.score.astype("<f8"))  # Otherwise only the order of the scores decides anything.
        if self.weights is not None:
            by_pair = np.lexsort((self.weights.college, self.weights.student))
            add(*(each[by_pair].astype("<f8") for each in (self.weights.student, self.weights.college)))
            add(self.weights.weight[by_pair].astype("<f8"))
        if self.couples is not None:
            joint = self.couples.untied(None)
            columns = (joint.partner, joint.lists.start, joint.colleges.ravel(), joint.lists.rank)
            add("couples", *(column.astype("<i4", copy=False) for column in columns))
        add("\n".join(line.rstrip() for line in self.rules.text.strip().splitlines()))
        return digest.hexdigest()

    @cached_property
    def _student_numbers(self) -> lottery.Numbers:
        return lottery.draw(self.options.seed, "student", self.students)

    @cached_property
    def _college_numbers(self) -> lottery.Numbers:
        return lottery.draw(self.options.seed, "college", self.colleges)
