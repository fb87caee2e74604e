"""`python run_model.py ARGS` is `alm-abm ARGS`; without arguments it runs the default scenario."""

from alm_abm.cli import main

if __name__ == "__main__":
    main()
