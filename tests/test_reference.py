"""The API reference has every public name, with its arguments, its result and its papers."""

import ast
import functools
import inspect
import pkgutil
import re
import textwrap
from pathlib import Path

from moojax.algorithms.presets import PRESETS, RECOMMENDED
from moojax.core.parts import Part

ROOT = Path(__file__).parents[1]
PAGES = {page.stem: page.read_text("utf-8") for page in (ROOT / "docs" / "reference").glob("*.md")}
# moojax builds these, and users only read them.
RETURNED = {"Front", "Results", "Sensitivity", "Space", "Step", "Stepper", "Tuned"}
AUTHOR = r"[A-ZÀ-Ž][\w-]*[a-zà-žß]"
CITATION = re.compile(
    rf"((?:Van |Toscano )?{AUTHOR})(?:(?:,| and)? {AUTHOR})*(?: et al\.)?(?:'s)?,? \(?((?:19|20)\d\d)\b"
)


@functools.cache
def public():
    """Each public function, class, method and property, under the first name that is pinned for it."""
    lines = (ROOT / "tests" / "public_api.txt").read_text("utf-8").splitlines()
    names = [re.match(r"[\w.]+", line)[0] for line in lines if re.match(r"moojax\.[\w.]+(\(|:|$)", line)]
    found = {name: pkgutil.resolve_name(name) for name in names}
    return {name: value for name, value in found.items() if callable(value) or isinstance(value, property)}


def is_member(name):
    return name.rpartition(".")[0] in public()


def listed(page):
    return re.findall(r"^::: (\S+)", PAGES[page], re.MULTILINE)


def entries(doc):
    """The names under `Args`. One entry may have several."""
    section = re.search(r"^Args:\n((?: .*\n?)+)", doc, re.MULTILINE)
    heads = re.findall(r"^    ([\w*][\w, *]*):", section[1], re.MULTILINE) if section else []
    return {name.strip("*") for head in heads for name in head.split(", ")}


def arguments(value):
    function = value.__init__ if inspect.isclass(value) and not issubclass(value, tuple) else value
    names = inspect.signature(function).parameters
    return {name for name in names if not name.startswith("_")} - {"self", "misspelt"}


def test_every_public_name_is_on_one_page():
    shown = [name for page in PAGES for name in listed(page)]
    assert len(shown) == len(set(shown))
    assert {name for name in shown if not is_member(name)} == {n for n in public() if not is_member(n)}


def test_algorithms_are_on_the_page_that_the_registry_gives_them():
    def name(preset):
        return f"moojax.{type(PRESETS[preset].algorithm).__name__}"

    classes = [preset for preset in PRESETS if name(preset).lower() == f"moojax.{preset}"]
    assert set(map(name, RECOMMENDED)) <= set(listed("algorithms"))
    assert {name(preset) for preset in classes if PRESETS[preset].historical} == set(listed("historical"))


def test_everything_public_has_a_summary_of_its_own():
    assert [name for name, value in public().items() if not value.__doc__] == []


def test_every_argument_is_documented_and_no_other():
    """A method may name its arguments in a sentence, in place of `Args`."""
    wrong = {}
    for name, value in public().items():
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        if not callable(value) or is_error or name.rpartition(".")[2] in RETURNED:
            continue
        doc = inspect.getdoc(value)
        mentioned = set(re.findall(r"`(\w+)`", doc)) if is_member(name) else set()
        if differing := (arguments(value) - entries(doc) - mentioned) | (entries(doc) - arguments(value)):
            wrong[name] = differing
    assert wrong == {}


def test_every_function_says_what_it_returns():
    """A method without `Args` says so in its summary."""
    silent = [
        name
        for name, value in public().items()
        if inspect.isroutine(value)
        and inspect.signature(value).return_annotation not in (None, "None")
        and (not is_member(name) or entries(inspect.getdoc(value)))
        and "\nReturns:\n" not in inspect.getdoc(value)
    ]
    assert silent == []


def test_every_cited_paper_is_in_the_bibliography():
    known = set(
        re.findall(r"^- \*\*(.+?)(?:,.*| and .*| et al\.)? \((\d+)\)\.\*\*", PAGES["bibliography"], re.M)
    )
    cited = {
        citation
        for path in (ROOT / "moojax").rglob("*.py")
        for citation in CITATION.findall(" ".join(path.read_text("utf-8").split()))
    }
    assert ("Deb", "2002") in cited
    assert cited - known == set()


def test_the_calls_in_examples_fit_their_signatures_and_build_their_parts():
    names = {
        name.rpartition(".")[2]: value for name, value in reversed(public().items()) if not is_member(name)
    }
    examples = {
        textwrap.dedent(code)
        for value in public().values()
        for code in re.findall(r"(?ms)^ *```python\n(.*?)^ *```", value.__doc__)
    }
    calls = [
        node
        for code in examples
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in names
    ]
    for call in calls:
        used = [names.get(node.id) for node in ast.walk(call) if isinstance(node, ast.Name)]
        if all(inspect.isclass(value) and issubclass(value, Part) for value in used):
            eval(ast.unparse(call), dict(names))
        else:
            options = {keyword.arg: None for keyword in call.keywords if keyword.arg}
            inspect.signature(names[call.func.id]).bind(*call.args, **options)
    assert len(calls) > 60
