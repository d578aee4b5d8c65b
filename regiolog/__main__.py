"""`python -m regiolog` is the `regiolog` command."""

from regiolog.cli import main

if __name__ == "__main__":
    main()
