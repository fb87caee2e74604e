"""The parts of the `final-average` scheme."""
