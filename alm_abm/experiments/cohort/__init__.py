"""Scoring people's likelihood of retiring, and testing it on what they did (Shi, chapter 3)."""
