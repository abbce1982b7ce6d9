"""The tables of a case file, and how raw TOML becomes them."""
