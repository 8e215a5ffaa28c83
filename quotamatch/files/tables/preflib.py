"""PrefLib's soc, soi, toc, toi and cat files: orders over numbered alternatives, each with how many voters hold it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from quotamatch.diagnostics import mistake
from quotamatch.errors import quoted, raise_problems, some
from quotamatch.files.discovery import PREFLIB_SUFFIXES
from quotamatch.files.error_list import error_in, in_line
from quotamatch.files.formats.encoding import as_utf8
from quotamatch.files.ledger import Account
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Sides
from quotamatch.files.preferences.ratings import word_key, words_given
from quotamatch.files.read_options import ReadOptions, as_path
from quotamatch.files.sources import read_bytes
from quotamatch.hints import NAME, option
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, owners, ranges
from quotamatch.market.lists import Lists
from quotamatch.market.tables import limits
from quotamatch.market.tables.values import as_id

_NUMBER = "[0-9]{1,18}"
_NAME = re.compile(rf"#\s*ALTERNATIVE NAME ({_NUMBER})\s*:(.*)", re.IGNORECASE)
_CATEGORY = re.compile(rf"#\s*CATEGORY NAME ({_NUMBER})\s*:(.*)", re.IGNORECASE)
_VOTERS = re.compile(rf"#\s*NUMBER VOTERS\s*:\s*({_NUMBER})", re.IGNORECASE)
_PLACE = rf"(?:{_NUMBER}|\{{\s*(?:{_NUMBER}(?:\s*,\s*{_NUMBER})*+)?\s*\}})"
_ORDER = re.compile(rf"({_NUMBER})\s*:\s*((?:{_PLACE}(?:\s*,\s*{_PLACE})*+)?)")


@dataclass(frozen=True)
class Profile:
    """A PrefLib file: `counts[i]` voters hold order i, whose items are indices into `numbers` and `names`.

    `vetoing` flags the orders that had alternatives in a category of `veto`.
    """

    source: str
    numbers: list[str]
    names: list[str]
    orders: Lists
    counts: Ints
    vetoing: Flags

    @property
    def ids(self) -> list[str]:
        """The alternatives' names if they are all present and distinct, else their numbers."""
        return self.names if all(self.names) and len(set(self.names)) == len(self.names) else self.numbers


def is_preflib(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in PREFLIB_SUFFIXES


def read_profile(source: object, reading: ReadOptions) -> Profile:
    path = as_path(source)
    text = as_utf8(read_bytes(path, reading), str(path), reading).decode()
    _refuse_if_huge(text, str(path))
    lines = [line.replace("\xa0", " ").strip() for line in text.split("\n")]
    named = {int(found[1]): as_id(found[2]) for found in map(_NAME.fullmatch, lines) if found}
    index = {number: at for at, number in enumerate(named)}
    counts, lengths, items, keys, problems, vetoing = [], [], [], [], [], []
    vetoed = _vetoed_categories(lines, str(path), reading)
    for row, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        if not (found := _ORDER.fullmatch(line)):
            problems.append(in_line(path, row, f"{quoted(line)} is not an order such as '3: 1,{{2,4}},3'."))
            continue
        ties = re.findall(r"\{[^}]*\}|[0-9]+", found[2])
        order = [(int(each), place) for place, tie in enumerate(ties) for each in re.findall("[0-9]+", tie)]
        if len(dict(order)) < len(order):
            problems.append(in_line(path, row, "an alternative appears twice."))
        if named and (unknown := [number for number, _ in order if number not in named]):
            problems.append(in_line(path, row, f"alternative {unknown[0]} is not among those named in the header."))
        vetoing.append(bool(vetoed) and any(place in vetoed for _, place in order))
        order = [(number, place) for number, place in order if place not in vetoed] if vetoing[-1] else order
        counts.append(int(found[1]))
        lengths.append(len(order))
        items += [index.setdefault(number, len(index)) for number, _ in order]
        keys += [place for _, place in order]
    raise_problems(
        problems if problems or counts else [mistake("bad-table", f"{path} holds no orders.", str(path), place="")]
    )
    for stated in filter(None, map(_VOTERS.fullmatch, lines)):
        if int(stated[1]) != sum(counts):
            raise error_in(path, f"the header says {int(stated[1]):,} voters, but the orders have {sum(counts):,}.")
    orders = Lists.from_entries(len(counts), owners(offsets(lengths)), np.array(items, np.int32), np.array(keys, int))
    names = [named.get(number, "") for number in index]
    return Profile(str(path), list(map(str, index)), names, orders, np.array(counts, int), np.array(vetoing, bool))


def _vetoed_categories(lines: list[str], source: str, reading: ReadOptions) -> set[int]:
    """Their places in each order. The others are ties, best first, even if the last is called `No`."""
    names = {int(x[1]): x[2].strip() for x in map(_CATEGORY.fullmatch, filter(lambda x: x[:1] == "#", lines)) if x}
    if not names:
        return set()
    ordered = [names[number] for number in sorted(names)]
    veto = words_given(reading.veto, list(map(word_key, ordered)))
    vetoed = {place for place, name in enumerate(ordered) if word_key(name) in veto}
    reading.ledger.heeded.update(["veto"] if vetoed else [])
    kept = some([quoted(name) for place, name in enumerate(ordered) if place not in vetoed], 20)
    reading.notice(
        f"these categories are acceptable, each as one tie: {kept}. {option('veto', NAME)} rules one out.", source
    )
    return vetoed


def _refuse_if_huge(text: str, source: str) -> None:
    """Count the voters and their listings before the orders are parsed one by one."""
    if stated := _VOTERS.search(text[: 1 << 16]):
        limits.enforce(int(stated[1]), limits.STUDENTS, "students", source)
    lines = pl.Series([text]).str.split("\n").explode()
    voters = lines.str.extract(rf"^\s*({_NUMBER})\s*:").cast(pl.Float64).fill_null(0)
    limits.enforce(int(voters.sum()), limits.STUDENTS, "students", source)
    # A comma follows each alternative but the last, and each empty category.
    lengths = (
        lines.str.count_matches(",", literal=True).cast(pl.Int64) + 1 - lines.str.count_matches(r"[:{]\s*(?:\}|$)")
    )
    limits.enforce(int((voters * lengths).sum()), limits.CONTRACTS, "contracts", source)


def profile_lists(profile: Profile, sides: Sides, reading: ReadOptions) -> Lists:
    """One list for each voter. Voters get the ids 1, 2, ... or else those of their side's table, in row order."""
    table = Table(profile.source, [], [], np.zeros(0, np.int32), reading)
    order = np.repeat(np.arange(len(profile.counts)), profile.counts)
    numbers = pl.int_range(1, len(order) + 1, eager=True).cast(pl.String)
    voter = sides.owners.resolve(table, numbers, order) if sides.owners.is_open else sides.owners.find(numbers)
    if (voter == NOBODY).any():
        if len(order) != len(sides.owners):
            raise table.error(f"there are {len(order):,} voters, but {len(sides.owners):,} {sides.owners.role}s.")
        table.notice(f"the voters were taken to be the rows of the {sides.owners.role}s table, in order.")
        voter = np.arange(len(order), dtype=np.int32)
    item = _alternatives(table, profile, sides)
    reading.ledger.accounts.append(Account(sides.name, profile.source, "PrefLib", len(profile.counts), [], []))
    if sides.owners.role == "student":
        sides.vetoes.append(voter[profile.vetoing[order]])
    first, end = profile.orders.start[order], profile.orders.start[order + 1]
    entry = ranges(first, end)
    owner = np.repeat(voter, end - first)
    return Lists.from_entries(len(sides.owners), owner, item[profile.orders.item[entry]], profile.orders.rank[entry])


def _alternatives(table: Table, profile: Profile, sides: Sides) -> Ints:
    """Each alternative's index on its side, by name or by number."""
    names, numbers = (pl.Series(each, dtype=pl.String) for each in (profile.ids, profile.numbers))
    by_name, by_number = sides.items.find(names), sides.items.find(numbers)
    if min(by_name.min(initial=0), by_number.min(initial=0)) != NOBODY and (by_name != by_number).any():
        raise table.error(f"both the names and the numbers of the alternatives are {sides.items.role} ids, and differ.")
    cells = numbers if np.count_nonzero(by_number != NOBODY) > np.count_nonzero(by_name != NOBODY) else names
    item = sides.items.resolve(table, cells, np.zeros(len(cells), np.int32))
    for at in [at for at in np.flatnonzero(item == NOBODY).tolist() if profile.names[at]][:1]:
        table.problems.add(
            0,
            f"alternative {profile.numbers[at]} is named {quoted(profile.names[at])}. PrefLib numbers from 1; "
            f"give the {sides.items.role}s either those numbers or those names as their ids.",
        )
    table.check()
    return item
