import os
import sys

if __name__ == "__main__":
    # `python -m` puts the current folder first, where a user's random.py would hide Python's.
    if sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))

    from .commands.cli import command

    sys.exit(command())
