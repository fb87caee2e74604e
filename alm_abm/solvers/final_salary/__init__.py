"""When to retire on a final-salary pension (Sundaresan and Zapatero 1997)."""
