"""The settings tree of a scenario, its loading and its overrides."""
