"""CP2022, the market model of the Dutch parameter committee, which DNB's scenario sets follow."""
