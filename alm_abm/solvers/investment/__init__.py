"""When a sponsor that may run short of cash should invest (Shi 2009, chapter 4)."""
