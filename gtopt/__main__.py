import os
import sys

# `python -m` puts the current folder first, where a user's files would stand in for libraries.
if not sys.flags.safe_path and sys.path[:1] == [os.getcwd()]:
    del sys.path[0]

from gtopt.cli import main

main()
