"""A market as its users meet it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

from quotamatch.errors import InputError, counted
from quotamatch.market import building
from quotamatch.market.digest import digest_of
from quotamatch.market.listed import ListedMarket
from quotamatch.market.notices import on_one_sided_listings, on_options
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import MarketOptions, check_keywords
from quotamatch.market.tables.origin import under_rules
from quotamatch.market.tables.roles import ROSTER_ROLES
from quotamatch.market.tables.roster import Roster

_LET = re.compile(r"(?:^|\r)\s*let\s+(\w+)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, eq=False, repr=False)
class Market(ListedMarket):
    """Students, colleges, their lists and the rules. A market never changes.

    Make one with :func:`.load`, :meth:`from_dicts` or :meth:`from_arrays`. Its other public members are
    :meth:`with_options`, :meth:`with_rules`, :attr:`students`, :attr:`colleges` and :attr:`notices`. The rest serves
    the package.

    Ids are text, here and in every result, so the student `7` comes back as `"7"`.

    Example:
        >>> market = quotamatch.Market.from_dicts({7: ["oak", "elm"], 8: ["oak"]}, colleges={"oak": 1, "elm": 1})
        >>> market.students, market.colleges
        (['7', '8'], ['oak', 'elm'])
    """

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

    def with_rules(self, rules: str, **options: Unpack[MarketOptions]) -> "Market":
        """Give the same tables and options under other rules.

        The quotas in the tables still hold. A value given to `set` is kept if the new rules have that `let` too. The
        tables are not read again, so a column of the students that stands only in the preferences is there only if the
        rules named it when the market was loaded.

        Args:
            rules: The text of the rules, in place of all that the market had. For a file, give `Path.read_text()`.
            **options: The market options of :meth:`with_options`.

        Returns:
            A market with these rules. The original is unchanged.

        Raises:
            InputError: `rules` is not text. A mistake in it is raised by the first command that uses it.

        Example:
            >>> market = quotamatch.load("examples/residency")
            >>> quotamatch.match(market.with_rules("for r in colleges by region: count(r) <= 50")).mechanism
            'gda'
        """
        text = building.rules_text(rules)
        lets = set(_LET.findall(unicodedata.normalize("NFC", text.text.removeprefix("\ufeff"))))
        text = replace(text, overrides=tuple(each for each in self.rules.overrides if each[0] in lets))
        origin, notices = under_rules(self.origin, self.input_notices, text.text)
        return replace(self, rules=text, origin=origin, input_notices=notices).with_options(**options)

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
    def notices(self) -> tuple[str, ...]:
        """What a user should know about the tables, short of an error, such as a column that nothing reads."""
        return (*self.table_notices, *self.origin.unread_notices())

    @cached_property
    def table_notices(self) -> tuple[str, ...]:
        return (*map(str, self.input_notices), *on_options(self), *on_one_sided_listings(self))

    @cached_property
    def digest(self) -> str:
        return digest_of(self)
