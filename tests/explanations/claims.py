"""Every sentence that a reason may hold, each with the test of what it says. It imports nothing from the package."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

from tests.literal import sonmez
from tests.literal.alcalde import reserved_seats
from tests.literal.cutoffs import is_barred
from tests.literal.problem import RESERVED, Problem, contracts_of, holders

SENTENCES = {}
_PARTS = {"C": r"(c\d+)", "N": r"(\d+)", "RULES": r"(.+?)", "WORDS": r"([^.]+?)"}


@dataclass(frozen=True)
class Case:
    """The student `s` missed the college `c`. `published` is what an audit gives of the matching, with its tables."""

    p: Problem
    matching: dict
    choice: dict
    published: dict
    stage: dict
    score: dict
    silent: set

    def __getattr__(self, name):
        return self.choice[{"s": "student", "c": "college"}.get(name, name)]

    @cached_property
    def there(self):
        return holders(self.matching, self.c)

    @cached_property
    def taken(self):
        return [each for each in self.there if self.p.endowment.get(each) != self.c]

    def position(self, student):
        return self.p.priority[self.c].get(student, math.inf)

    @cached_property
    def lower(self):
        return [each for each in self.taken if self.position(each) > self.position(self.s)]

    @cached_property
    def rivals(self):
        """The others who would rather be there, and whom the rules do not bar."""
        p, c = self.p, self.c
        wanting = (x for x in p.students if x != self.s and c in p.choices[x] and p.prefers(x, c, self.matching[x]))
        return [x for x in wanting if not is_barred(p, x, c)]

    @cached_property
    def row(self):
        return next(row for row in self.published["colleges"] if row["college"] == self.c)

    def broken(self, changes):
        return set(self.p.vectors.broken(self.p.vectors.of(contracts_of(self.matching | changes))))

    def breaks(self, text, *changes):
        """Whether one of the changes breaks each rule that the text names, and its figures are the published ones."""
        uses, names = self.published["rule_use"], set()
        for named in re.findall(
            r"(?:the rule on )?(line \d+(?:\[.*?\])?|[\w.]+(?:\[.*?\])?)(?: \((.*?)\))?(?: and |$)", text
        ):
            label, (figures, _, added) = named[0], named[1].partition("; she would add ")
            if added and float(added) != float(self.p.columns["cost"][self.c]):
                return False
            names.add("everyone placed" if label.startswith("line ") else label.split("[")[0])
            own = [use for use in uses if use["label"] == label]
            stated = [f"{x['kind']} {x['bound']}, now {x['used']}" for x in own] + [
                x["text"].split(": ")[-1] for x in own
            ]
            if not own or (figures and figures not in stated):
                return False
        return bool(names) and any(names <= self.broken(each) for each in changes)

    @cached_property
    def seats(self):
        return {each: self.published["seats"][each] for each in self.there}

    def holds(self, words):
        """The holders of the seats that some words name, with those guaranteed within them."""
        inner = f" within {words.split()[-1]}" if words.startswith("set aside") else None
        return [x for x, seat in self.seats.items() if seat == words or (inner and seat.endswith(inner))]

    def reservation(self, words):
        return next(x for x in self.published["reserve_use"] if (x["college"], x["seat"]) == (self.c, words))

    def qualifies(self, words):
        return set(words.split()[2:]) - {"for", "within"} <= self.p.traits[self.s]

    @cached_property
    def her_cutoff(self):
        """The published one for the students who are in her groups."""
        uses = (x for x in self.published["reserve_use"] if x["college"] == self.c and self.qualifies(x["seat"]))
        groups = {x["seat"].split()[3 if x["kind"] == "set aside" else 2] for x in uses} or {"no group"}
        rows = (x for x in self.published["member_cutoffs"] if x["college"] == self.c)
        (row,) = (x for x in rows if set(x["member_of"].split(" and ")) == groups)
        return row["cutoff"]

    def group_size(self, student):
        return sum(self.p.group[each] == self.p.group[student] for each in self.there)

    @cached_property
    def members(self):
        return sum(self.p.group[each] == RESERVED for each in self.there)


def says(pattern):
    def registered(test):
        parts = re.sub(r"<(\w+)>", lambda found: _PARTS[found[1]], pattern)
        SENTENCES[re.compile(parts + r"\.(?: |$)")] = test
        return test

    return registered


def false_sentences(case, seen):
    """Those of its text that are false or unknown. `seen` gets the patterns of the others."""
    text = re.sub(r"\(\d\) ", "", case.text)
    while text:
        pattern, found = next(((x, found) for x in SENTENCES if (found := x.match(text))), (None, None))
        if found is None:
            yield text
            return
        values = [int(each) if each and each.isdecimal() else each for each in found.groups()]
        if not SENTENCES[pattern](case, *values):
            yield found[0]
        seen.add(pattern)
        text = text[found.end() :]


def _is_full(x):
    return len(x.there) >= x.p.seats[x.c]


def _has_room(x, college):
    return college == x.c and not _is_full(x)


def _swaps(x):
    return [{x.s: x.c, each: None} for each in x.lower]


def _completable(x, changes):
    return x.p.vectors.completable(x.p.vectors.of(contracts_of(x.matching | changes)))


says("<C> does not list her")(lambda x, c: c == x.c and x.s not in x.p.priority[c])
says("She is placed below <C>, her endowment, which she has a right to keep")(
    lambda x, c: c == x.p.endowment[x.s] and x.p.prefers(x.s, c, x.matching[x.s])
)
says(r"<C> is full \(<N> of <N> seats\)")(
    lambda x, c, k, seats: (
        (c, k, seats) == (x.c, len(x.there), x.p.capacity[c]) == (c, x.row["placed"], x.row["capacity"]) and k >= seats
    )
)
says("<C> has no seats")(lambda x, c: c in (x.c, x.partner_college) and x.p.capacity[c] == 0)
says("<C> has room")(_has_room)
says("No rule( that the matching meets)? stops her from moving there")(
    lambda x, some: x.broken({x.s: x.c}) <= x.broken({}) and bool(some) == bool(x.broken({}))
)
says(r"<C> has room, but with her there the rules not yet met \(<RULES>\) could never be")(
    lambda x, c, _: _has_room(x, c) and x.broken({}) and _completable(x, {}) and not _completable(x, {x.s: c})
)
says("<C> has an empty seat, and no hard rule stops her")(
    lambda x, c: _has_room(x, c) and x.broken({x.s: c}) <= x.broken({})
)
says("<C> cannot take her without breaking <RULES>")(lambda x, c, rules: c == x.c and x.breaks(rules, {x.s: c}))
says("<C> has no students, and cannot open for her alone without breaking <RULES>")(
    lambda x, c, rules: c == x.c and not x.there and x.breaks(rules, {x.s: c})
)
says(r"(?:c\d+ cannot take her, since|Besides,) her leaving <C> would break <RULES>")(
    lambda x, own, rules: own == x.matching[x.s] and x.breaks(rules, {x.s: None}) and x.breaks(rules, {x.s: x.c})
)
says("But even for that seat, her leaving <C> would break <RULES>")(
    lambda x, own, rules: own == x.matching[x.s] and x.breaks(rules, {x.s: x.c, x.other: None})
)
says("The rules keep her out whoever else is there")(lambda x: is_barred(x.p, x.s, x.c))
says("She gave no list, so she comes after all who did")(lambda x: x.s in x.silent)


@says(r"That room was used up before her stage \(stage <N>\)")
def _(x, stage):
    later = {each: None for each in x.p.students if x.stage[each] >= stage}
    return stage == x.stage[x.s] and x.broken(later | {x.s: x.c})


says(r"That seat was given out before her stage \(stage <N>\)")(
    lambda x, stage: stage == x.stage[x.s] and any(x.stage[each] < stage for each in x.lower)
)
says("Its cutoff is position <N> in its list, and she is at <N>")(
    lambda x, cutoff, hers: hers == x.position(x.s) >= cutoff == max(map(x.position, x.taken)) == x.row["cutoff"]
)
says("She ties with the last student whom it took, at position <N> in its list")(
    lambda x, cutoff: x.position(x.s) == cutoff == max(map(x.position, x.taken)) == x.row["cutoff"]
)


@says("Among the <N> who tie there, the master list makes that student number <N> and her number <N>")
def _(x, size, theirs, hers):
    tied = [each for each in x.p.rankings[x.c] if x.position(each) == x.position(x.s)]
    return (size, x.s) == (len(tied), tied[hers - 1]) and theirs < hers and tied[theirs - 1] in x.taken


says("Students who do not outrank her keep their seats there as their endowments")(
    lambda x: any(x.position(each) >= x.position(x.s) for each in {*x.there} - {*x.taken}) and not x.lower
)
says("Its students all outrank her")(lambda x: all(x.position(each) < x.position(x.s) for each in x.there))


@says("Her score is <N>, and the lowest that it took( other than as an endowment)? is <N>")
def _(x, hers, but, lowest):
    scores = [x.score[x.c][each] for each in (x.taken if but else x.there)]
    return hers == x.score[x.c][x.s] <= lowest == min(scores) == x.row["cutoff_score"]


@says(
    "A student with lower priority holds a seat there: she is at position <N> in its list, and that student "
    r"(?:is not in its list|is at <N>)"
)
def _(x, hers, theirs):
    return x.other in x.lower and (hers, theirs or math.inf) == (x.position(x.s), x.position(x.other))


says("It holds a student with lower priority than hers")(lambda x: x.lower)
says("It holds students with lower priority than hers, and for each of them one of these is true")(
    lambda x: len(x.lower) > 1
)
says("Putting her in that student's place would break <RULES>")(lambda x, rules: x.breaks(rules, *_swaps(x)))
says(
    "<C> has room, but to take her it would have to pass over <N> students? with higher priority "
    "who would also rather be there"
)(lambda x, c, k: _has_room(x, c) and k == sum(x.position(each) < x.position(x.s) for each in x.rivals))
says(
    "<C> has room, but she ties with <N> other students? who would also rather be there, and it could not take them all"
)(
    lambda x, c, k: (
        _has_room(x, c)
        and k == len(tied := [each for each in x.rivals if x.position(each) == x.position(x.s)])
        and (x.p.vectors.is_split or x.broken(dict.fromkeys([x.s, *tied], c)) or x.published["mechanism"] != "cutoff")
    )
)
# Another test holds a share to the rules that `design` writes.
says("<C> has room, but her move would break the share of <RULES>, which was fixed in advance")(
    lambda x, c, _: _has_room(x, c) and x.published["mechanism"] == "nested-gda"
)

says(r"The reserve \(line \d+\) keeps <N> of its seats for a group that she is not in")(
    lambda x, k: x.p.group[x.s] != RESERVED and x.members <= k == reserved_seats(x.p)[x.c]
)
says(
    r"Her group holds <N> of its seats and the reserve \(line \d+\) gives it <N>; "
    "the rest go first to the other students"
)(lambda x, held, k: x.p.group[x.s] == RESERVED and held == x.members >= k == reserved_seats(x.p)[x.c])
says("Yet her group holds only <N> of the <N> reserved for it")(
    lambda x, held, k: x.p.group[x.s] == RESERVED and held == x.members < k == reserved_seats(x.p)[x.c]
)
says(r"Another group has no more than its soft floor of <N> there \(<WORDS>\)")(
    lambda x, k, _: (
        k == x.p.soft[x.c][0] and any(x.group_size(y) <= k and x.p.group[y] != x.p.group[x.s] for y in x.lower)
    )
)
says(r"Her group has reached its soft ceiling of <N> there \(<WORDS>\)")(
    lambda x, k, _: x.group_size(x.s) >= k == x.p.soft[x.c][1]
)
says("Yet the soft bounds put her ahead of a student who holds a seat")(
    lambda x: any(x.group_size(x.s) < bound < x.group_size(each) for bound in x.p.soft[x.c] for each in x.there)
)


def _as_first(x, is_there=True):
    """Whom the college would take if she stood at the head of its list."""
    ordered = [*[x.s] * is_there, *sorted(x.there, key=lambda each: x.p.place[each, x.c])]
    return {each for part in sonmez.parts(x.p, x.c, ordered).values() for each in part}


@says(r"She cannot take its <N> seats? <WORDS> \(<WORDS>\)")
def _(x, seats, words, label):
    use = x.reservation(words)
    return (seats, label) == (use["seats"], use["label"]) and set(x.holds(words)) & set(x.lower)


@says("<C> has room only in seats set aside for <WORDS>, which she cannot take")
def _(x, c, groups):
    named = {each.split()[0] for each in groups.split(" or ")}
    return _has_room(x, c) and named.isdisjoint(x.p.traits[x.s]) and not sonmez.has_a_seat_for(x.p, x.matching, x.s, c)


@says(r"Yet with her it would fill one more seat <WORDS> \(<WORDS>\)")
def _(x, words, label):
    use = x.reservation(words)
    return label == use["label"] and use["filled"] < use["seats"] and x.s in _as_first(x)


@says("None of the seats that it has given out is open to her")
def _(x):
    seated = {each for each in x.there if x.seats[each] != "none"}
    return x.her_cutoff is None and seated & _as_first(x) == seated & _as_first(x, is_there=False)


says(
    "For the seats open to her, the last whom it took is at position <N> in its list, "
    "and she (?:ties with that student|is at <N>)"
)(lambda x, cutoff, hers: cutoff == x.her_cutoff and (hers or cutoff) == x.position(x.s))


@says("She qualifies for its seats <WORDS>, but outranks nobody who holds one")
def _(x, kinds):
    return all(x.qualifies(each) and not set(x.holds(each)) & set(x.lower) for each in kinds.split(" and "))


@says("She qualifies for its seats <WORDS>, but those whom she outranks there hold seats guaranteed within them")
def _(x, kinds):
    outranked = {each: set(x.holds(each)) & set(x.lower) for each in kinds.split(" and ")}
    return all(x.qualifies(words) and own and all(x.seats[y] != words for y in own) for words, own in outranked.items())


def _place_of(x, whom):
    return (x.s, x.c) if whom == "her" else (x.partner, x.partner_college)


def _ahead(x, whom):
    """The positions of the others who would be at her college, or her partner's, if the couple took the entry."""
    student, college = _place_of(x, whom)
    moved = x.matching | {x.s: x.c, x.partner: x.partner_college}
    others = [x.p.priority[college].get(each, math.inf) for each in holders(moved, college) if each != student]
    return [each for each in others if each <= x.p.priority[college][student]]


def _fits(x, whom):
    college = _place_of(x, whom)[1]
    return college is None or len(_ahead(x, whom)) < x.p.seats[college]


@says(
    "<C> has no seat for (her|her partner), at position <N> in its list: its <N> seats? would go to students who rank "
    "higher( or tie)?(, counting the other partner)?"
)
def _(x, college, whom, position, seats, ties, counting):
    student, hers = _place_of(x, whom)
    ahead = [each for each in _ahead(x, whom) if ties or each < position]
    is_alone = x.c != x.partner_college
    stated = (hers, x.p.priority[hers][student], x.p.seats[hers])
    return (college, position, seats) == stated and len(ahead) >= seats and not (counting and is_alone)


says("<C> has one seat only")(lambda x, c: c == x.c == x.partner_college and x.p.seats[c] == 1)
says("<C> would take her")(lambda x, c: c == x.c and _fits(x, "her"))
says("<C> does not list her partner")(lambda x, c: c == x.partner_college and x.partner not in x.p.priority[c])
says(
    "This entry blocks: once the couple gives up what it has, there is a seat for all that it asks"
    "(?:, in place of someone with lower priority)?"
)(lambda x: _fits(x, "her") and _fits(x, "her partner"))


def filled(p, silent):
    """The market as `--fill-empty-lists` makes it: those who gave no list take any college, and come last."""
    order = sorted(p.master_list, key=silent.__contains__)
    unranked = [s for s in order if s in silent and all(s not in p.priority[c] for c in p.colleges)]

    def moved(ties):
        parts = [[s for s in tie if (s in silent) == is_last] for is_last in (False, True) for tie in ties]
        return [each for each in [*parts, unranked] if each]

    return replace(
        p,
        preferences=p.preferences | {s: [p.colleges] for s in silent},
        priorities=p.priorities and {c: moved(ties) for c, ties in p.priorities.items()},
        master_rank={s: place for place, s in enumerate(order)},
        traits=p.traits | {s: set() for s in silent if p.traits},
    )
