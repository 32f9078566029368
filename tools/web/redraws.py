"""Times the page's redraws while a fault is dragged:  redraws.py index.html"""
import math
import statistics
import sys
from pathlib import Path

from browser import Browser

MOVES = 100
TARGET = 50  # milliseconds

# From a pointer's move, through meshing, solving, the estimate and the streamlines, until the new
# picture's pixels can be read. That leaves out only the wait for the display's next frame.
STOPWATCH = """{
  const page = document.getElementById("page"), map = document.getElementById("map");
  const probe = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  let start = null;
  window.times = [];
  addEventListener("pointermove", () => start = performance.now(), true);
  new MutationObserver(() => {
    if (start === null || page.ariaBusy !== "false") return;
    probe.drawImage(map, 0, 0);
    probe.getImageData(0, 0, 1, 1);
    times.push(performance.now() - start);
    start = null;
  }).observe(page, { attributeFilter: ["aria-busy"] });
}"""


def time_drag(browser: Browser, page: Path, example: int) -> list[float]:
    """Takes the first fault by its middle, once around an ellipse."""
    browser.open(page, 1280, 800)
    browser.of("#examples", "focus()")
    browser.press(*["ArrowDown"] * example)
    x0, y0, x1, y1 = browser.evaluate(
        "[...document.querySelectorAll('#coordinates input')].map((x) => x.valueAsNumber)")
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    angles = [2 * math.pi * k / MOVES for k in range(MOVES + 1)]
    path = [browser.on_map(x + 0.3 * math.sin(a), y + 0.1 * (1 - math.cos(a))) for a in angles]
    browser.mouse("Pressed", path[0])
    browser.evaluate(STOPWATCH)
    for place in path[1:]:
        browser.mouse("Moved", place)
        browser.settle()
    browser.mouse("Released", path[-1])
    return sorted(browser.evaluate("times"))


def main() -> None:
    page = Path(sys.argv[1])
    print(f"The page has {page.stat().st_size:,} bytes. Redraws at 1280 x 800, in ms:\n")
    print(f"| Scene | Cells | Median | 95 % | Slowest | Within {TARGET} ms |")
    print("| --- | --: | --: | --: | --: | --: |")
    with Browser() as browser:
        for example in (0, 3, 4):
            times = time_drag(browser, page, example)
            print(f"| {browser.of('#examples', 'value')} | {browser.of('#cells', 'textContent')} "
                  f"| {statistics.median(times):.0f} | {times[len(times) * 95 // 100]:.0f} "
                  f"| {times[-1]:.0f} | {sum(t <= TARGET for t in times)} of {len(times)} |")


if __name__ == "__main__":
    main()
