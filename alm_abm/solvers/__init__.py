"""The numerics, a package or module a problem, beside the tools that several of them use.

They take and return numbers, and policies and problems wrap them.
"""
