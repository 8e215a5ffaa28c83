"""Local searches for good incumbents. They prove nothing. Read `quota_search`, `envy_search`, `fill_empty_seats`."""
