from support.rods import BROKEN
from support.screens import asynchronous, tui


@asynchronous
async def test_a_fault_is_final_and_shows_the_last_shape(tmp_path):
    words = [f"--set={key}={value}" for key, value in BROKEN.items()]
    async with tui("-o", str(tmp_path / "a.zarr"), *words) as user:
        await user.sees("FAILED", "too sharply")
        await user.press("4")
        await user.sees("■ clamp")
        assert "try again" not in user.text and user.status.frame["theta"][0, -1] > 1
