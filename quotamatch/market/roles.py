"""The columns with a built-in meaning (their role), such as capacity, and the other names that people give them."""

ROSTER_ROLES = {"student": ("endowment", "master_rank"), "college": ("capacity", "minimum", "target", "artificial_cap")}
OTHER_NAMES = {
    "capacity": (
        *("seats", "quota", "places", "slots", "positions", "spots", "cap", "max", "maximum", "capacities"),
        *("max capacity", "maximum capacity", "max quota", "maximum quota", "upper quota", "upper bound"),
        *("max seats", "max students", "number of seats", "number of places", "total seats", "available seats"),
        *("no of seats", "no of places", "num seats", "total capacity", "seats available", "places available"),
        "number of positions",
    ),
    "minimum": (
        *("min", "min quota", "minimum quota", "lower quota", "lower bound", "min capacity", "minimum capacity"),
        *("min seats", "minimum seats", "min students"),
    ),
    "target": ("target capacity", "target quota"),
    "artificial_cap": ("artificial capacity", "artificial quota"),
    "endowment": ("initial endowment", "endowed college", "endowed school"),
    "master_rank": ("master list", "master list rank", "master order", "merit rank", "order of merit"),
}
# The difflib similarity from which a name counts as a misspelling of a role.
MISSPELT = 0.85
