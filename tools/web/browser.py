"""Drives headless Chromium by its DevTools protocol, over a pair of pipes."""
import base64
import json
import os
import select
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Point = tuple[float, float]

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--remote-debugging-pipe"]
PATIENCE = 120  # seconds
KEY_CODES = {"Tab": 9, "Enter": 13, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowUp": 38,
             "ArrowRight": 39, "ArrowDown": 40, "Delete": 46}

# Resolves once the page has drawn the answer to its last change.
SETTLED = """new Promise((resolve) => {
  const look = () => document.getElementById("page")?.ariaBusy === "false"
    ? resolve() : setTimeout(look, 5);
  requestAnimationFrame(look);
})"""


def find_chromium() -> str:
    for name in (os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"):
        if name and (path := shutil.which(name)):
            return path
    raise SystemExit("there is no chromium on the PATH; install it, or set CHROMIUM")


class Browser:
    """One tab. `complaints` gathers what it logs or throws, and `requests` what it fetches."""

    def __init__(self) -> None:
        self.folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.complaints: list[str] = []
        self.requests: list[str] = []
        self.unread = b""
        self.call_count = 0
        self.session: dict[str, str] = {}
        flags = FLAGS + [f"--user-data-dir={self.folder.name}/profile"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")  # as root, it does not start with one
        # Chromium reads commands from descriptor 3, and answers on 4.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", find_chromium(),
             *flags], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=self.folder.name)
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def __enter__(self) -> "Browser":
        return self

    def __exit__(self, *_: object) -> None:
        assert self.process.stdin
        self.process.stdin.close()  # which tells it to quit
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self.folder.cleanup()

    def receive(self) -> Any:
        assert self.process.stdout
        while b"\0" not in self.unread:
            is_ready = select.select([self.process.stdout], [], [], PATIENCE)[0]
            more = os.read(self.process.stdout.fileno(), 1 << 20) if is_ready else b""
            if not more:
                raise RuntimeError(f"Chromium does not answer; it logged {self.complaints}")
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        event = message.get("method")
        if event in ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded"):
            self.complaints.append(json.dumps(message["params"])[:600])
        if event == "Runtime.exceptionThrown":
            raise RuntimeError(f"the page threw {self.complaints[-1]}")
        if event == "Network.requestWillBeSent":
            self.requests.append(message["params"]["request"]["url"])
        return message

    def call(self, method: str, **params: Any) -> Any:
        assert self.process.stdin
        self.call_count += 1
        command = {"id": self.call_count, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        self.process.stdin.flush()
        while (reply := self.receive()).get("id") != self.call_count:
            pass
        if "error" in reply or "exceptionDetails" in reply["result"]:
            raise RuntimeError(f"{method}: {reply}")
        return reply["result"]

    def evaluate(self, script: str) -> Any:
        reply = self.call("Runtime.evaluate", expression=script, returnByValue=True,
                          awaitPromise=True)
        return reply["result"].get("value")

    def settle(self) -> None:
        self.evaluate(SETTLED)

    def open(self, page: Path, width: int, height: int, is_phone: bool = False) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=2 if is_phone else 1, mobile=is_phone)
        self.call("Emulation.setTouchEmulationEnabled", enabled=is_phone)
        self.call("Page.navigate", url=page.resolve().as_uri())
        while self.evaluate("document.readyState + location.protocol") != "completefile:":
            pass
        self.settle()

    def of(self, selector: str, member: str) -> Any:
        return self.evaluate(f"document.querySelector({json.dumps(selector)}).{member}")

    def on_map(self, x: float, y: float) -> Point:
        """The place in the window of a point of the scene."""
        box = self.of("#map", "getBoundingClientRect().toJSON()")
        return box["left"] + x * box["width"] / 2, box["bottom"] - y * box["height"]

    def mouse(self, action: str, at: Point, clicks: int = 1) -> None:
        self.call("Input.dispatchMouseEvent", type=f"mouse{action}", x=at[0], y=at[1],
                  button="left", clickCount=clicks)

    def click(self, selector: str) -> None:
        self.of(selector, "scrollIntoView({block: 'nearest'})")
        box = self.of(selector, "getBoundingClientRect().toJSON()")
        for action in ("Pressed", "Released"):
            self.mouse(action, (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2))
        self.settle()

    def drag(self, start: Point, end: Point, by_touch: bool = False) -> None:
        """Between two points of the scene."""
        (x0, y0), (x1, y1) = self.on_map(*start), self.on_map(*end)
        for share, action, touch in ((0, "Pressed", "Start"), (0.5, "Moved", "Move"),
                                     (1, "Moved", "Move"), (1, "Released", "End")):
            x, y = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
            if by_touch:
                self.call("Input.dispatchTouchEvent", type=f"touch{touch}",
                          touchPoints=[] if touch == "End" else [{"x": x, "y": y}])
            else:
                self.mouse(action, (x, y))
        self.settle()

    def press(self, *keys: str) -> None:
        for key in keys:
            for action in ("keyDown", "keyUp"):
                self.call("Input.dispatchKeyEvent", type=action, key=key,
                          windowsVirtualKeyCode=KEY_CODES[key], text="\r" * (key == "Enter"))
        self.settle()

    def type(self, selector: str, text: str) -> None:
        """Replaces a field's text."""
        self.of(selector, "focus()")
        self.of(selector, "select()")
        self.call("Input.insertText", text=text)
        self.press("Enter")

    def screenshot(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
