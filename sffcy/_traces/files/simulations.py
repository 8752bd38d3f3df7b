"""Trajectories of molecular dynamics, which are recognised only to be refused."""

import re

from sffcy._traces.rows import NoTracesError

_BINARY = {
    "a GSD trajectory": rb"(\xdf\x65){4}",
    "a DCD trajectory": rb"(?s).{4}(.{4})?CORD.{0,8}\0",
    "a GROMACS trajectory": rb"\0\0\x07[\xc9\xcb]",
    "a NetCDF trajectory": rb"CDF[\x01\x02]",
}
_REAL = r" *-?\d+\.\d+"
_TEXT = {
    "a LAMMPS dump": r"^ITEM: (TIMESTEP|NUMBER OF|ATOMS)",
    "a LAMMPS data file": r"\d[ \t]+xlo[ \t]+xhi",
    "a PDB file": rf"^((ATOM  |HETATM)[ \d]{{5}}.{{10,22}}({_REAL}){{3}}|CRYST1 |REMARK +\d+ )",
    "an mmCIF file": r"^_atom_site\.",
    "a MOL2 file": r"^@<TRIPOS>",
    "a PSF file": r"\APSF\b",
    "a GROMACS structure": rf"\A.*\n *\d+ *\n[ \d]{{4}}\d[A-Za-z].{{9}}[ \d]{{4}}\d({_REAL}){{3}}",
    "an oxDNA configuration": r"\At = .*\nb = .*\nE = ",
    # A count, a remark that is neither a header nor a row, and then an element or a type.
    "an XYZ trajectory": (
        r"\A\s*\d+[ \t]*\n(?![ \t]*([-\d.]+[ \t]+){2})(?!.*\b[xX](_\w+)?\b.*\b[yY](_\w+)?\b).*\n"
        r"[ \t]*([A-Za-z]\w{0,3}|\d\d?)([ \t]+[-+]?\d[-+\d.eE]*){3}"
    ),
}


def refuse_binary(data: bytes) -> None:
    for kind, pattern in _BINARY.items():
        if re.match(pattern, data[:32]):
            raise _refusal(kind)


def refuse_text(head: str) -> None:
    for kind, pattern in _TEXT.items():
        if re.search(pattern, head[:20_000], re.MULTILINE):
            raise _refusal(kind)


def _refusal(kind: str) -> NoTracesError:
    return NoTracesError(
        f"it is {kind}, whose solvent, bonds and periodic box sffcy does not read. Take out the "
        "unwrapped chains, with MDAnalysis for instance, and pass them to sffcy.analyze(arrays) "
        "in Python."
    )
