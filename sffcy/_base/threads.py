"""BLAS without its threads. On a busy machine they make small products thirty times slower."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)  # those that are loaded by its first use


@contextmanager
def on_one_thread() -> Iterator[None]:
    with _libraries().limit(limits=1):
        yield
