"""Students, colleges and contracts as flat arrays, with ties and lotteries. No input or output.

Read `arrays`, `lists`, `roster`, `contracts`, then `market`, which joins them under its `options`, with `lottery` and
`weights`. `couples` holds joint lists, and `entries` puts them in one form with the others. `building` makes a market
from dictionaries or arrays; `values`, `roles` and `limits` say what input is accepted, and `origin` how it was read.
"""
