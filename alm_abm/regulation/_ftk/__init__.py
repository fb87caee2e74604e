"""The parts of the Dutch financial assessment framework (FTK)."""
