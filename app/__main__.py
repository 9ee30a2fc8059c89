"""``python -m chainsched``."""

from chainsched.cli.main import main

main()
