import pytest

from sffcy import InputError
from sffcy._settings.units import to_number


@pytest.mark.parametrize(
    ("unit", "value", "texts"),
    [
        ("µm", 0.01, ["10 nm", "10nm", "0.01 um", "0.01 µm", "0.01 μm", "1e-8 m", ".01 microns"]),
        ("µm", 0.007, ["7 nm", "70 angstrom", "0.007", " 7\xa0nm ", "7e−3"]),
        ("pN µm²", 10, ["1 kMT", "1e-23 N m^2", "1e-23 N*m**2", "10 pN·μm²", "1e7 pN nm2"]),
        ("/s", 0.05, ["0.05/s", "0.05 1/s", "0.05 s^-1", "0.05 s⁻¹", "50 mHz", "3 / min"]),
        ("s", 7200, ["2 h", "120 min", "7_200", "7.2e3 s"]),
        ("K", 310.15, ["37 °C", "37 degC", "310.15 K"]),
    ],
)
def test_conversion_is_exact(unit, value, texts):
    assert [to_number(text, unit) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 pN", "wrong kind"),
        ("10 nM", "wrong kind"),
        ("1 kMT", "wrong kind"),
        ("3 furlongz", "not known"),
        ("1,5 um", "comma"),
        ("um", "not a number"),
        ("10 000", "not a number"),
        ("2 * 3 um", "not a number"),
        ("9**9**9 um", "not a number"),
        ("1 um 2 nm", "not a number"),
        ("1.2.3", "not a number"),
        ("1e99999999", "not a number"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        to_number(text, "µm")
