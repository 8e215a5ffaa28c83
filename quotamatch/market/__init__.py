"""Students, colleges and contracts as flat arrays, with ties and lotteries. No input or output.

Read `arrays`, `tables`, `lists`, `contracts`, `matching`; then `couples`, which holds joint lists, and `entries`, which
puts all lists in one form. `listed` joins them under the options, with `lottery` and `weights`. `market` is its public
face, with `building`, `notices` and `digest`.
"""
