"""The sums over phases, grains and objects, of which tables are made."""
