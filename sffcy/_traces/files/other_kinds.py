"""Files that people give in place of traces, which are recognised only to be refused."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

from sffcy._base.errors import InputError
from sffcy._traces.rows import NoTracesError

IMAGE = (
    "it is an image or a film, whose filaments must be traced first. Free tracers are JFilament "
    "and Ridge Detection in Fiji, TSOAX and FIESTA."
)
SAVE_AS_XLSX = "Save it as an ordinary Excel Workbook (.xlsx), without a password, or as CSV."
_DOCUMENT = "it is a document, and no table. Save the points as CSV."
_NAMED = {
    IMAGE: "tif tiff png jpg jpeg gif bmp svg eps avi mp4 mov nd2 czi lif lsm ims oib oir vsi dv "
    "stk mrc spm jpk ibw gwy",
    "it is a document.": "pdf doc docx ppt pptx odt rtf md html log",
    "it is a script or its settings.": "py ipynb m ijm r sh fig json xml toml yaml yml ini",
}
_BY_SUFFIX = {f".{end}": reason for reason, ends in _NAMED.items() for end in ends.split()}
_NO_TRACES = {
    rb"II[*+]\0|MM\0[*+]|\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}(AVI |WEBP)|\0.{3}ftyp": IMAGE,
    rb"%PDF-|\{\\rtf": _DOCUMENT,
    rb"\x80[\x02-\x05]": "it is a pickle, which could run code. Save the curves by np.savez.",
}
# These may well hold traces, so a folder does not pass them over.
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": f"it is an old (.xls) or a locked Excel workbook. {SAVE_AS_XLSX}",
    rb"MATLAB .{505}\x89HDF|MATLAB 7\.3": (
        "it is a MATLAB file of version 7.3, in HDF5, which sffcy does not read. Save it again "
        "with save(…, '-v7')."
    ),
    rb"(.{512}|.{1024}|.{2048})?\x89HDF": (
        "it is an HDF5 file, which sffcy does not read. Load its points, with h5py for instance, "
        "and pass them to sffcy.analyze(arrays)."
    ),
    rb"7z\xbc\xaf|Rar!\x1a|BZh9|\xfd7zXZ|\x28\xb5\x2f\xfd": (
        "it is an archive of a kind that sffcy does not read. Unpack it, and give its folder."
    ),
    rb".{257}ustar": "it is a tar archive. Unpack it, and give its folder.",
}


_OF_A_SIMULATION = (
    "it is {}, whose solvent, bonds and periodic box sffcy does not read. Take out the unwrapped "
    "chains, with MDAnalysis for instance, and pass them to sffcy.analyze(arrays) in Python."
)
_BINARY_SIMULATIONS = {
    "a GSD trajectory": rb"(\xdf\x65){4}",
    "a DCD trajectory": rb".{4}(.{4})?CORD.{0,8}\0",
    "a GROMACS trajectory": rb"\0\0\x07[\xc9\xcb]",
    "a NetCDF trajectory": rb"CDF[\x01\x02]",
}
_REAL = r" *-?\d+\.\d+"
_TEXT_SIMULATIONS = {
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


def reason_by_name(name: str) -> str | None:
    """Why a file need not be opened: a film may be beyond the limit, and a script like a table."""
    return _BY_SUFFIX.get(PurePosixPath(name).suffix.lower())


def refuse_by_content(data: bytes) -> None:
    for error, kinds in ((NoTracesError, _NO_TRACES), (InputError, _UNREAD)):
        for pattern, reason in kinds.items():
            if re.match(pattern, data, re.DOTALL):
                raise error(reason)
    for kind, pattern in _BINARY_SIMULATIONS.items():
        if re.match(pattern, data, re.DOTALL):
            raise NoTracesError(_OF_A_SIMULATION.format(kind))


def refuse_by_members(members: Collection[str]) -> None:
    """Office programs save their files as zip archives."""
    is_open_document = "mimetype" in members and "content.xml" in members
    if is_open_document or "xl/workbook.bin" in members or "Index/Document.iwa" in members:
        raise InputError(f"it is an .xlsb, OpenDocument or Numbers file. {SAVE_AS_XLSX}")
    if "word/document.xml" in members or "ppt/presentation.xml" in members:
        raise NoTracesError(_DOCUMENT)


def refuse_text(head: str) -> None:
    for kind, pattern in _TEXT_SIMULATIONS.items():
        if re.search(pattern, head[:20_000], re.MULTILINE):
            raise NoTracesError(_OF_A_SIMULATION.format(kind))
    if found := re.match(r'\s*(?:(\[?\s*\{\s*"\w)|<(?:\?xml|!DOCTYPE|html|table|svg))', head):
        raise NoTracesError(
            f"it is {'JSON' if found[1] else 'XML or HTML'}, which sffcy does not read. Save the "
            "points as CSV, or pass them to sffcy.analyze(arrays)."
        )
