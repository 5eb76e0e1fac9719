"""`python -m battopf`."""

from battopf.cli import main

raise SystemExit(main())
