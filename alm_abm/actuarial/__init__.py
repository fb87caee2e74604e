"""Life tables, censuses, annuities, benefits and ladders of expected payments."""
