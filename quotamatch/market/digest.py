"""The digest by which a result tells whether it was made from the same market. It must never change."""

import hashlib
from typing import Any

import numpy as np

from quotamatch.market.listed import ListedMarket


def digest_of(market: ListedMarket) -> str:
    """A SHA-256 of what the tables and the rules say, whatever the format of the files."""
    digest = hashlib.sha256()

    def add(*parts: Any) -> None:
        for part in parts:
            data = part.encode(errors="replace") if isinstance(part, str) else np.ascontiguousarray(part).data
            digest.update(f"{len(data)}:".encode())
            digest.update(data)

    groups = market.college_table.groups
    for table in (market.student_table, market.college_table, *(groups[x] for x in sorted(groups, key=str.casefold))):
        add("\0".join(table.ids))
        for name in sorted(table.columns, key=str.casefold):
            values = np.array([*table.columns[name].values, ""], object)
            add(name.casefold(), "\0".join(values[table.columns[name].codes]))
    for lists in filter(None, (market.preferences, market.priorities)):
        ordered = lists.untied(lambda _, item: item)
        add(*(column.astype("<i4", copy=False) for column in (ordered.start, ordered.item, ordered.rank)))
    if market.options.compete_by == "score" and market.priorities is not None and market.priorities.score is not None:
        add(market.priorities.score.astype("<f8"))  # Otherwise only the order of the scores decides anything.
    if market.weights is not None:
        by_pair = np.lexsort((market.weights.college, market.weights.student))
        add(*(each[by_pair].astype("<f8") for each in (market.weights.student, market.weights.college)))
        add(market.weights.weight[by_pair].astype("<f8"))
    if market.couples is not None:
        joint = market.couples.untied(None)
        columns = (joint.partner, joint.lists.start, joint.colleges.ravel(), joint.lists.rank)
        add("couples", *(column.astype("<i4", copy=False) for column in columns))
    add("\n".join(line.rstrip() for line in market.rules.text.strip().splitlines()))
    return digest.hexdigest()
