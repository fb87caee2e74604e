"""The four Mesa agents. Each holds one value a path in arrays."""
