"""`python -m grammarlang` is `ngrc`."""

from grammarlang.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
