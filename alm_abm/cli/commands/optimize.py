"""`alm-abm optimize`, the American spelling."""

from alm_abm.cli.commands.optimise import command

__all__ = ["command"]
