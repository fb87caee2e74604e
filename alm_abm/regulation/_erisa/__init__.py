"""The parts of the ERISA rule."""
