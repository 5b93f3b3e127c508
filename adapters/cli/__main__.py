"""`python -m flowcuts.adapters.cli` is the `flowcuts` command."""

from . import main

if __name__ == "__main__":
    raise SystemExit(main())
