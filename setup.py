"""Builds the Cython engine. Everything else is declared in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

CHECKED = os.environ.get("SFFCY_CHECKED") == "1"

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}
# No fused multiply-add: a trajectory should not depend on what the compiler chose to fuse.
FLAGS = ["-O3", "-fno-math-errno", "-ffp-contract=off", "-g1"]
LIBRARIES = ["m"]
INLINE = "inline __attribute__((always_inline))"  # a call would pass small structs through memory
if os.name == "nt":
    FLAGS, LIBRARIES, INLINE = ["/O2", "/fp:precise"], [], "__forceinline"

# Cython's code for arrays is most of a small module, so all modules share one copy of it.
SHARED = "sffcy._engine._cython"
SOURCES = {
    ".".join(source.with_suffix("").parts): [str(source)]
    for source in sorted(Path("sffcy/_engine").rglob("*.pyx"))
}

extensions = [
    Extension(
        name,
        sources,
        libraries=LIBRARIES,
        define_macros=[("CYTHON_INLINE", INLINE), ("SFFCY_CHECKED", str(int(CHECKED)))],
        extra_compile_args=FLAGS,
    )
    for name, sources in (SOURCES | {SHARED: []}).items()
]

setup(
    packages=[
        *find_packages(include=["sffcy", "sffcy.*"]),
        "sffcy_examples",
        "sffcy_tui",
        *(f"sffcy_tui.{name}" for name in find_packages("tui")),
    ],
    package_dir={"sffcy": "sffcy", "sffcy_examples": "data", "sffcy_tui": "tui"},
    ext_modules=cythonize(
        extensions,
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        build_dir="build/checked" if CHECKED else "build/cython",
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
