"""When to retire and when to annuitize: the two nested options of Shi (2009), chapter 3."""
