"""The same as `sffcy analyze`: python tools/analyze.py PATH... [options]."""

import sys

from sffcy._cli.main import main

if __name__ == "__main__":
    sys.exit(main(["analyze", *sys.argv[1:]]))
