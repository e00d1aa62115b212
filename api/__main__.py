"""`python -m svmc` is the svmc command."""

from .cli.main import main

main()
