"""Top trading cycles for school choice (Abdulkadiroğlu and Sönmez).

1. A student points to her best college with a free seat; a college points to the first student left on its list.
2. Each student on a cycle takes a seat where she points, and leaves.
"""

import numpy as np

from quotamatch.engines.top_trading_cycles import Givers, trade
from quotamatch.market.arrays import NOBODY, offsets
from quotamatch.mechanisms.base import Allocation, Request


def run(request: Request) -> Allocation:
    market, lists = request.market, request.market.rankings
    queued, start = (market.master_list, offsets([market.n])) if lists is None else (lists.item, lists.start)
    asks = np.repeat(np.arange(market.m, dtype=np.int32), 4) * (lists is not None)
    zeros = np.zeros(market.n + 1, np.int32)
    own = np.full(market.n, NOBODY, np.int32)
    givers = Givers(request.caps.copy(), own, zeros, asks, queued, start[:-1].copy(), start[1:], zeros, zeros)
    return Allocation(request.problem.at(trade(request.offers(), givers, market.master_list)))
