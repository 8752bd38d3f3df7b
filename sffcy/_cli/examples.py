"""`sffcy examples`: the example settings."""

import argparse
import sys

from sffcy._base.errors import InputError
from sffcy._base.wording import quoted
from sffcy._settings.examples import examples


def execute(arguments: argparse.Namespace) -> int:
    texts = {name: path.read_text(encoding="utf-8") for name, path in examples().items()}
    if arguments.name is None:
        width = max(map(len, texts))
        for name, text in texts.items():
            print(f"{name:{width}}  {text.splitlines()[0].removeprefix('# ')}")
    elif chosen := texts.get(arguments.name.lower().removesuffix(".toml")):
        sys.stdout.write(chosen)
    else:
        raise InputError(
            f"There is no example {quoted(arguments.name)}. Choose {', '.join(texts)}."
        )
    return 0
