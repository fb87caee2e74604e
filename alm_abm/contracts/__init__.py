"""What passes between the parts: terms, observations, decisions, directives and records."""
