"""Makes random slips in the library, and counts those that the tests catch.

    python3 tools/mutate/mutate.py --count 100 --seed 1 src/flow src/sparse

A slip flips a sign, reverses a comparison, is off by one or drops a term. All of them go into one
copy of the project, each in a twin of its function that MUTANT=number switches to. So the tests
are built once, and run at full speed.
"""
import argparse
import collections
import dataclasses
import os
import pathlib
import random
import re
import resource
import shutil
import signal
import subprocess

TERM = r"[\w.]+(?:->[\w.]+|\[[^][]*\][\w.]*|\([^()]*\))*"
SLIPS = [
    ("sign", r" \+(=?)(?= |$)", r" -\1"),
    ("sign", r" -(=?)(?= |$)", r" +\1"),
    ("sign", r"(?<=[ (])-(?=[\w(])", ""),
    ("comparison", r" < ", " >= "),
    ("comparison", r" <= ", " > "),
    ("comparison", r" > ", " <= "),
    ("comparison", r" >= ", " < "),
    ("comparison", r" == ", " != "),
    ("comparison", r" != ", " == "),
    ("off by one", r"(for \(int \w+ = )(\d)(?=[;,])", r"\1\2 + 1"),
    ("off by one", r"(; \w+) <(=?) (?=[^;]*; \+\+)", r"\1 + 1 <\2 "),
    ("off by one", r" [-+] 1(?![\w.])", ""),
    ("dropped term", rf" [-+] (?!1\b){TERM}(?: [*/] {TERM})*(?=[;,)]| [-+] )", ""),
    ("dropped term", r"(?<=  )\S[^=;]* [-+]= [^;]*;$", "(void)0;"),
]
NOT_NUMERICAL = re.compile(r'FFLOWI_(NEW|GROW|NEED)|FFLOW_OK|OUT_OF_MEMORY|"|^#')
SELECTOR = """#include <stdlib.h>
static int fflowi_mutant;
__attribute__((constructor)) static void fflowi_choose_mutant(void)
{
    fflowi_mutant = getenv("MUTANT") ? atoi(getenv("MUTANT")) : 0;
}
"""


@dataclasses.dataclass
class Mutant:
    path: pathlib.Path
    kind: str
    line: int
    text: str  # that line, with the slip
    first: int  # the lines of its function's head, opening brace and closing brace
    brace: int
    last: int


def mutants_of(path: pathlib.Path) -> list[Mutant]:
    source = path.read_text()
    blanked = re.sub(r"/\*.*?\*/", lambda m: re.sub(r"[^\n]", " ", m[0]), source, flags=re.S)
    lines = [line.rstrip() for line in blanked.split("\n")]
    found = []
    for brace in (n for n, line in enumerate(lines) if line == "{"):
        first = max(n for n in range(brace) if re.match("static|FFLOW", lines[n]))
        last = lines.index("}", brace)
        for n in range(brace + 1, last):
            for kind, pattern, replacement in [] if NOT_NUMERICAL.search(lines[n]) else SLIPS:
                for m in re.finditer(pattern, lines[n]):
                    text = lines[n][:m.start()] + m.expand(replacement) + lines[n][m.end():]
                    found.append(Mutant(path, kind, n, text, first, brace, last))
    return found


def with_twins(path: pathlib.Path, mutants: dict[int, Mutant]) -> str:
    lines = path.read_text().split("\n")
    result = list(lines)
    for number, m in mutants.items():
        head = " ".join(lines[m.first:m.brace])
        parts = re.fullmatch(r"(.*?)(\w+)\((.*)\)", head)
        assert parts, head
        prefix, name, parameters = parts.groups()
        call = f"{name}_{number}({', '.join(re.findall(r'(?a)([a-z_0-9]+)(?:,|$)', parameters))})"
        body = [m.text if n == m.line else lines[n] for n in range(m.brace, m.last + 1)]
        twin = [f"{prefix.replace('FFLOW_API', 'static')}{name}_{number}({parameters})"] + body
        leave = f"{{ {call}; return; }}" if prefix.endswith("void ") else f"return {call};"
        result[m.first] = "\n".join(twin + [result[m.first]])
        result[m.brace] += f" if (fflowi_mutant == {number}) {leave}"
    return "\n".join(result)


def compiles(mutant: Mutant) -> bool:
    text = "static int fflowi_mutant;\n" + with_twins(mutant.path, {1: mutant})
    command = ["cc", "-std=c99", "-w", "-fsyntax-only", f"-I{mutant.path.parent}", "-x", "c", "-"]
    return subprocess.run(command, input=text.encode(), capture_output=True).returncode == 0


def build(copy: pathlib.Path, mutants: dict[int, Mutant], tests: list[str]) -> None:
    for folder in ("src", "tests", "tools", "meshes", "docs", "examples"):
        shutil.copytree(folder, copy / folder, dirs_exist_ok=True)
    shutil.copy("Makefile", copy)
    common = copy / "src/base/common.h"
    common.write_text(common.read_text().replace("#include <float.h>\n",
                                                 "#include <float.h>\n" + SELECTOR))
    for path in {m.path for m in mutants.values()}:
        own = {number: m for number, m in mutants.items() if m.path == path}
        (copy / path).write_text(with_twins(path, own))
    targets = ["build/faultflow" if test.endswith(".sh") else test for test in tests]
    subprocess.run(["make", "-s", "-C", copy, "WARNINGS=-w", *targets], check=True)


def passes(copy: pathlib.Path, test: str, number: int, seconds: float) -> bool:
    """Stops at the first failure, or after so many seconds of the processor's time."""
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (int(seconds), int(seconds)))
        resource.setrlimit(resource.RLIMIT_AS, (1 << 31, 1 << 31))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    with subprocess.Popen(["sh", test] if test.endswith(".sh") else [test], cwd=copy,
                          env={**os.environ, "MUTANT": str(number), "BUILD": "build"},
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, preexec_fn=limit,
                          start_new_session=True) as process:
        assert process.stdout
        if any(line.startswith(b"FAIL") for line in process.stdout):
            os.killpg(process.pid, signal.SIGKILL)
            return False
        return process.wait() == 0


def time_tests(copy: pathlib.Path, tests: list[str]) -> dict[str, float]:
    seconds = {}
    for test in tests:
        before = sum(os.times()[2:4])
        if not passes(copy, test, 0, 600):
            raise SystemExit(f"{test} fails with no mutant")
        seconds[test] = sum(os.times()[2:4]) - before + 0.02
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folders", nargs="+", metavar="FOLDER[:COUNT]")
    parser.add_argument("--count", type=int, default=100, help="from the folders with no count")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--skip", default="^$", help="a pattern for tests to leave out")
    parser.add_argument("--build", type=pathlib.Path, default="build/mutants")
    options = parser.parse_args()

    samples = [([f for f in options.folders if ":" not in f], options.count)]
    samples += [([f.split(":")[0]], int(f.split(":")[1])) for f in options.folders if ":" in f]
    mutants: dict[int, Mutant] = {}
    numbers = []
    generator = random.Random(options.seed)
    for folders, count in samples:
        pool = [m for f in folders for p in sorted(pathlib.Path(f).rglob("*.h"))
                for m in mutants_of(p)]
        generator.shuffle(pool)
        numbers.append(range(len(mutants) + 1, len(mutants) + 1 + min(count, len(pool))))
        mutants.update(zip(numbers[-1], filter(compiles, pool)))

    tests = [str(p) if p.suffix == ".sh" else f"build/tests/{p.stem}"
             for p in sorted(pathlib.Path("tests").glob("test_*"))
             if p.suffix != ".h" and not re.search(options.skip, p.name)]
    build(options.build, mutants, tests)
    seconds = time_tests(options.build, tests)
    catches: collections.Counter[tuple[pathlib.Path, str]] = collections.Counter()
    for (folders, _), sample in zip(samples, numbers):
        caught = 0
        for number in sample:
            m = mutants[number]
            # First the tests that have caught the most in this folder for their time.
            tests.sort(key=lambda t: seconds[t] / (0.3 + catches[m.path.parent, t]))
            catcher = next((t for t in tests
                            if not passes(options.build, t, number, 3 * seconds[t] + 2)), None)
            catches[m.path.parent, catcher or ""] += 1
            caught += catcher is not None
            verdict = f"caught by {os.path.basename(catcher)}" if catcher else "SURVIVED"
            print(f"{number} {verdict}: {m.path}:{m.line + 1}, {m.kind}: {m.text.strip()}",
                  flush=True)
        if sample:
            print(f"{' '.join(folders)}: {caught} of {len(sample)} caught", flush=True)


if __name__ == "__main__":
    main()
