"""Uses the page as a student would, in headless Chromium. `make check-web` runs it."""
import json
import math
import os
import shlex
import subprocess
import sys
import time
import traceback
from pathlib import Path

from browser import Browser, Point

BUILD = Path(os.environ.get("BUILD", "build"))
WEB = BUILD / "web"
PAPER_FLOW = 0.468616  # of converged P2 solutions, as in docs/paper.md
SHOWN = 6e-5  # the page rounds a flow to four decimals
RIGHT_SIDE = [(1.97, k / 800) for k in range(1, 800)]
AWKWARD_NAME = "<img src=x><b>&amp;\"']#;\\*/??/é"


def near(value: float, expected: float, tolerance: float) -> None:
    assert abs(value - expected) <= tolerance, f"{value} is not within {tolerance} of {expected}"


def text(b: Browser, selector: str) -> str:
    return str(b.of(selector, "textContent"))


def number(b: Browser, selector: str) -> float:
    """The last one in an element's text."""
    words = text(b, selector).replace("−", "-").replace(",", "").replace("%", "").split()
    return float(words[-1])


def picture(b: Browser, selector: str = "#map") -> str:
    return str(b.of(selector, "toDataURL()"))


def brightness(b: Browser, points: list[Point], channel: int = 1) -> list[float]:
    """Of the map at points of the scene, from 0 to 1. In green, it rises with the pressure."""
    return list(b.evaluate("""{
      const map = document.getElementById("map"), scale = map.height;
      const copy = new OffscreenCanvas(map.width, scale);
      const pen = copy.getContext("2d", {willReadFrequently: true});
      pen.drawImage(map, 0, 0);
      %s.map(([x, y]) => pen.getImageData(x * scale, (1 - y) * scale, 1, 1).data[%d] / 255);
    }""" % (json.dumps(points), channel)))


def crossings(b: Browser, path: list[Point]) -> int:
    """Counts streamlines. Where the pressure is low, only the white lines have much red."""
    is_lit = [red > 0.4 for red in brightness(b, path, channel=0) if not 0.28 < red <= 0.4]
    return sum(is_lit[k] and not is_lit[k - 1] for k in range(len(is_lit)))


def names(b: Browser) -> list[str]:
    return list(b.evaluate("[...document.querySelectorAll('#overlay text')]"
                           ".map((label) => label.textContent)"))


def coordinates(b: Browser) -> list[float]:
    return [b.of(f"#coordinates label:nth-child({k}) input", "valueAsNumber") for k in (1, 2, 3, 4)]


def slide(b: Browser, slider: str, *keys: str) -> None:
    b.of(slider, "focus()")
    b.press(*keys)


def save(b: Browser, button: str, name: str) -> Path:
    path = Path(b.folder.name) / name
    path.unlink(missing_ok=True)
    b.click(button)
    deadline = time.monotonic() + 60
    while not (path.exists() and path.stat().st_size):
        assert time.monotonic() < deadline, f"{name} was not saved"
        time.sleep(0.02)
    return path


def run(*command: object) -> str:
    return subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True,
                          check=True).stdout


def check_saved_case(b: Browser) -> dict:
    report = json.loads(run(BUILD / "faultflow", "solve", save(b, "#save-case", "scene.ini"),
                            "--json"))
    near(report["boundaries"]["xmax"]["outflow"], number(b, "#flow"), SHOWN)
    assert report["cells"] == number(b, "#cells")
    return report


def check_saved_program(b: Browser) -> None:
    source = save(b, "#save-program", "scene.c")
    # The library is compiled already.
    run(*shlex.split(os.environ.get("CC", "cc")), "-std=c99", "-Wall", "-Wextra", "-Werror", "-I.",
        "-DFFLOW_IMPLEMENTED", source, BUILD / "library.o", "-lm", "-o", source.with_suffix(""))
    near(float(run(source.with_suffix("")).split()[1]), number(b, "#flow"), SHOWN)


def test_opens_on_the_papers_case(b: Browser) -> None:
    assert (WEB / "index.html").stat().st_size < 1.5e6
    near(number(b, "#flow"), PAPER_FLOW, 0.005 * PAPER_FLOW)
    assert 0 < number(b, "#error") < 0.5
    b.screenshot(WEB / "desktop.png")
    pictures = {picture(b)}
    for layer in ("mesh", "mesh", "streamlines", "isobars"):
        b.click(f"#show-{layer}")
        pictures.add(picture(b))
    assert len(pictures) == 4
    along = brightness(b, [(x, 0.45) for x in (0.05, 0.5, 0.96, 0.99, 1.01, 1.5, 1.95)])
    assert along == sorted(along, reverse=True)
    assert along[3] - along[4] > 0.08 > along[2] - along[3], "the jump is at the fault"


def test_a_wall_has_its_closed_form(b: Browser) -> None:
    b.drag((1, 0.5), (0.6, 0.5))
    assert coordinates(b) == [0.6, 0.3, 0.6, 0.7]
    b.drag((0.6, 0.3), (0.6, -0.05))
    b.drag((0.6, 0.7), (0.6, 1.05))
    for t_f, keys in ((0.02, []), (0.2, ["ArrowRight"] * 6), (0, ["Home"])):
        slide(b, "#transmissibility", *keys)
        near(number(b, "#flow"), t_f / (1 + 2 * t_f), SHOWN)
        near(number(b, "#jump"), 1 / (1 + 2 * t_f), 6e-4)


def test_a_drawn_conduit_has_its_closed_form(b: Browser) -> None:
    b.click("#delete")
    near(number(b, "#flow"), 0.5, SHOWN)
    b.drag((0.5, 0.25), (2.01, 0.25))
    b.drag((0.5, 0.25), (-0.01, 0.25))
    slide(b, "#conduit", "End", *["ArrowLeft"] * 12)
    near(number(b, "#flow"), (1 + number(b, "#conduit-value")) / 2, SHOWN)
    assert number(b, "#conduit-value") == 1
    assert crossings(b, RIGHT_SIDE) == 13, "half of the 24 streamlines run inside it"


def test_streamlines_share_the_flow(b: Browser) -> None:
    assert crossings(b, RIGHT_SIDE) == 24
    b.click("#add-well")
    x, y = coordinates(b)[:2]
    around = [(x + 0.03 * math.cos(k / 40), y + 0.03 * math.sin(k / 40)) for k in range(251)]
    flow, pumped = number(b, "#flow"), -number(b, "#rate-value")
    near(crossings(b, RIGHT_SIDE), 24 * flow / (flow + pumped), 1)
    near(crossings(b, around), 24 * pumped / (flow + pumped), 1)


def test_keys_alone_edit_the_scene(b: Browser) -> None:
    b.press("Tab", "Tab", "Tab", "ArrowRight", "Tab", "ArrowDown")
    assert coordinates(b) == [1.01, 0.29, 1.01, 0.7]
    b.press("Tab", "Tab", "Tab", "Tab", "Enter")
    assert names(b) == ["fault", "well"] and number(b, "#flow") < 0.4
    b.press("Delete")
    assert names(b) == ["fault"]
    b.click("#undo")
    assert names(b) == ["fault", "well"]


def test_steps_through_the_method(b: Browser) -> None:
    b.click("#method")
    _, converged, _, uncertainty = text(b, "#converged-flow").split()
    near(float(converged), PAPER_FLOW, min(float(uncertainty), 2e-4))
    peak, flank = brightness(b, [(1, 0.4), (1.1, 0.4)])
    assert peak > 0.8 and flank < 0.15
    # The delta is as high as a Gaussian of this width.
    near(number(b, "#scale-high"), 1 / (math.sqrt(2 * math.pi) * number(b, "#epsilon-value")), 1)
    pictures, drops = set(), []
    for step in range(4):
        b.screenshot(WEB / f"step-{step + 1}.png")
        pictures.add(picture(b))
        b.click("#show-isobars")
        behind, ahead = brightness(b, [(0.997, 0.45), (1.003, 0.45)])
        drops.append(behind - ahead)
        b.click("#show-isobars")
        if step < 3:
            b.click("#next")
    assert len(pictures) == 4 and drops[3] > 2 * drops[1] > 0, f"no jump in {drops}"
    near(number(b, "#jump"), 0.2, 0.02)
    error = 1 - number(b, "#flow") / PAPER_FLOW
    near(number(b, "#error"), 100 * error, 0.1)
    slide(b, "#size", "ArrowLeft", "ArrowLeft")
    slide(b, "#epsilon", "ArrowLeft", "ArrowLeft")
    assert 0 < 1 - number(b, "#flow") / PAPER_FLOW < 0.7 * error
    assert check_saved_case(b)["method"] == "published"
    check_saved_program(b)


def test_a_bad_scene_keeps_the_last_picture(b: Browser) -> None:
    b.click("#add-well")
    good = picture(b), text(b, "#flow")
    b.type("#coordinates input", "3")
    assert "outside" in text(b, "#message") and (picture(b), text(b, "#flow")) == good
    b.type("#name", AWKWARD_NAME)
    assert AWKWARD_NAME in text(b, "#message")
    b.screenshot(WEB / "bad-scene.png")
    b.type("#coordinates input", "1.5")
    assert text(b, "#message") == "" and picture(b) != good[0]


def test_saves_a_scene_with_awkward_names(b: Browser) -> None:
    b.drag((1, 0.7), (1.3, 0.85))
    b.type("#name", AWKWARD_NAME)
    b.drag((0.2, 0.2), (0.8, 0.45))
    slide(b, "#transmissibility", "End")
    slide(b, "#conduit", "End", *["ArrowLeft"] * 10)
    b.type("#name", AWKWARD_NAME)
    for clicks in (1, 2):
        for action in ("Pressed", "Released"):
            b.mouse(action, b.on_map(1.6, 0.3), clicks)
    b.settle()
    b.type("#name", " ")
    assert names(b) == [AWKWARD_NAME, AWKWARD_NAME, " "] and b.evaluate("!document.images.length")
    report = check_saved_case(b)
    assert len(report["faults"]) == 2
    near(report["wells"]["well"]["pressure"], number(b, "#item-result"), 6e-4)
    check_saved_program(b)


def test_every_example_solves(b: Browser) -> None:
    b.of("#examples", "focus()")
    flows = {number(b, "#flow")}
    for _ in range(4):
        b.press("ArrowDown")
        assert text(b, "#message") == "" and number(b, "#error") < 2
        flows.add(number(b, "#flow"))
    assert len(flows) == 5


def test_works_on_a_phone(b: Browser) -> None:
    b.open(WEB / "index.html", 360, 740, is_phone=True)
    b.drag((1, 0.7), (1.4, 0.9), by_touch=True)
    assert coordinates(b) == [1, 0.3, 1.4, 0.9] and number(b, "#flow") < 0.46
    b.screenshot(WEB / "phone.png")
    for button in ("#explore", "#method"):
        b.click(button)
        assert b.evaluate("document.documentElement.scrollWidth") == 360
    b.screenshot(WEB / "phone-method.png")


def main() -> int:
    tests = [test for name, test in globals().items() if name.startswith("test_")]
    failed = 0
    with Browser() as b:
        for test in tests:
            try:
                b.open(WEB / "index.html", 1280, 800)
                test(b)
                assert not b.complaints, b.complaints
                assert all(url.startswith(("file:", "blob:", "data:")) for url in b.requests)
                print("ok", test.__name__, flush=True)
            except Exception:
                failed += 1
                b.complaints.clear()
                print("FAIL", test.__name__, traceback.format_exc(), flush=True)
    print(f"{len(tests) - failed} passed, {failed} failed")
    return failed > 0


if __name__ == "__main__":
    sys.exit(main())
