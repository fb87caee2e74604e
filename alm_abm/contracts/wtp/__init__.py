"""The contracts of the Dutch pension law of 2023, as far as rules and policies may read them."""
