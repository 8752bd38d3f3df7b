import pytest

from sffcy import InputError
from sffcy._settings.units import to_number, with_a_shared_unit


@pytest.mark.parametrize(
    ("unit", "value", "texts"),
    [
        ("µm", 0.01, ["10 nm", "10nm", "0.01 um", "0.01 µm", "0.01 μm", "1e-8 m", ".01 microns"]),
        ("µm", 0.007, ["7 nm", "70 angstrom", "0.007", " 7\xa0nm ", "7e−3"]),
        ("pN µm²", 10, ["1 kMT", "1e-23 N m^2", "1e-23 N*m**2", "10 pN·μm²", "1e7 pN nm2"]),
        ("/s", 0.05, ["0.05/s", "0.05 1/s", "0.05 s^-1", "0.05 s⁻¹", "50 mHz", "3 / min"]),
        ("s", 7200, ["2 h", "120 min", "7_200", "7.2e3 s"]),
        ("pN µm²", 10, ["1e-23 Nm²", "10 pNµm^2", "1e-14 dyn cm^2", "1e-23 J m"]),
        ("µm/s", 0.5, ["500 nm/s", "30 um/min", "0.5 microns/sec", "500 nm s-1"]),
        ("s", 86400, ["1 d", "1 day", "24 hrs", "1440 mins", "8.64e7 msec"]),
        ("K", 310.15, ["37 °C", "37 degC", "310.15 K"]),
    ],
)
def test_conversion_is_exact(unit, value, texts):
    assert [to_number(text, unit) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 pN", "wrong kind"),
        ("10 nM", "not known"),
        ("20 px", "in pixels"),
        ("2 m m", "wrong kind"),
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


@pytest.mark.parametrize(
    ("unit", "texts"),
    [
        ("µm", ["1 pt", "1 mil", "1 in", "1 Mm", "1 Pm", "1 u m", "1 um rad", "1 um deg", "1 au"]),
        ("/s", ["1 cycles/s", "1 rpm", "1 rev/s", "1 rad/s", "1 deg/s", "1 Bq", "1 MHz", "1 fps"]),
        ("s", ["1 a", "1 Ms", "1 shake", "1 s/cycle"]),
        ("K", ["37 C", "25 delta_degC", "1 degR"]),
        ("pN", ["1 PN", "1 kip", "1 gf"]),
    ],
)
def test_units_that_mean_something_else_to_pint_are_refused(unit, texts):
    for text in texts:
        with pytest.raises(InputError, match="not known"):
            to_number(text, unit)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("100:500nm", "100 nm:500 nm"),
        ("0:20 px,-3:3 um", "0 px:20 px,-3 um:3 um"),
        ("1 um:5000 nm", "1 um:5000 nm"),
        ("1e5:2e5", "1e5:2e5"),
    ],
)
def test_a_unit_after_a_range_is_that_of_both_ends(text, meant):
    assert with_a_shared_unit(text) == meant
