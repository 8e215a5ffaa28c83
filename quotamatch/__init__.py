"""Matching under distributional constraints."""

from quotamatch.errors import QuotamatchError
from quotamatch.market.market import Market

__all__ = ["Market", "QuotamatchError"]
