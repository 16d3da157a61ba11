"""``help()`` is enough to use what is public, and every constant says why it has its value."""

import ast
import doctest
import inspect
import json
import re
import textwrap
from functools import cached_property, reduce
from pathlib import Path

import pytest
from matplotlib import pyplot

import rgc_deeptime

ROOT = Path(rgc_deeptime.__file__).parent
RELEASED = json.loads((Path(__file__).parent / "released-interface.json").read_bytes())["names"]
ENTRY_POINTS = [
    "RGC",
    "Analysis",
    "Pipeline",
    "MaximumLikelihoodTransitions",
    "MaximumLikelihoodRates",
    "load",
    "write_results",
    "validation.judge",
    "validation.vamp_score",
]


def found(name):
    return reduce(getattr, name.split("."), rgc_deeptime)


def function_of(member):
    """The function behind a method, a property or a decorator."""
    if isinstance(member, property):
        member = member.fget
    elif isinstance(member, cached_property):
        member = member.func
    return inspect.unwrap(getattr(member, "__func__", member))


def is_ours(member):
    """Not inherited from another package, and not made by ``dataclass`` or ``NamedTuple``."""
    member = function_of(member)
    if inspect.isclass(member):
        return member.__module__.startswith("rgc_deeptime")
    return inspect.isfunction(member) and ROOT in Path(member.__code__.co_filename).parents


def public():
    """Every public class, function, method and property, each under one of its names."""
    names = list(rgc_deeptime.__all__)
    for module in filter(lambda name: inspect.ismodule(found(name)), dir(rgc_deeptime)):
        names += [f"{module}.{name}" for name in found(module).__all__]
    for name in list(names):
        if inspect.isclass(found(name)) and is_ours(found(name)):
            names += [f"{name}.{member}" for member in dir(found(name)) if member[0] != "_"]
    first_name = {}
    for name in [*names, *RELEASED]:
        if is_ours(found(name)):
            first_name.setdefault(function_of(found(name)), name)
    return sorted(first_name.values())


def sections(docstring):
    """The text under each of a numpydoc docstring's headings."""
    _, *parts = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", docstring, flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names that have a type after them, and a description below."""
    heads = re.findall(r"^(\S[^:\n]*) : \S.*\n +\S", section, re.M)
    return {name.strip(" *\\") for head in heads for name in head.split(",")}


def gives_a_value(function):
    if "return" in function.__annotations__:
        return function.__annotations__["return"] not in (None, "None")
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    return any(isinstance(node, ast.Return) and node.value for node in ast.walk(tree))


def gaps_in(member):
    """What a docstring lacks.

    A property needs a sentence. A class that users do not build may list ``Attributes`` in place
    of ``Parameters``.
    """
    target = function_of(member)
    if not target.__doc__ or target.__doc__.startswith(f"{target.__name__}("):
        return ["a docstring"]
    if isinstance(member, property | cached_property):
        return []
    if inspect.isclass(target) and issubclass(target, BaseException):
        return []
    parts = sections(inspect.cleandoc(target.__doc__))
    arguments = [a for a in inspect.signature(target).parameters if a not in ("self", "cls")]
    listed = described(parts.get("Parameters", ""))
    gaps = [f"no such parameter: {name}" for name in sorted(listed - set(arguments))]
    if inspect.isclass(target) and "Parameters" not in parts and "Attributes" in parts:
        listed = described(parts["Attributes"])
        arguments = getattr(target, "_fields", getattr(target, "__dataclass_fields__", ()))
    gaps += [f"parameter {name}" for name in arguments if name not in listed and name[0] != "_"]
    if (
        inspect.isfunction(target)
        and gives_a_value(target)
        and not {"Returns", "Yields"} & {*parts}
    ):
        gaps.append("Returns")
    return gaps


def is_numeric(node):
    """Whether it is a number, arithmetic on one, or a tuple, list or dictionary with one."""
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, float)
    if isinstance(node, ast.Dict):
        return any(map(is_numeric, node.values))
    if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Tuple | ast.List):
        return any(map(is_numeric, ast.iter_child_nodes(node)))
    return False


def unexplained(source):
    """The numeric constants with no comment above or beside them, and no docstring below."""
    lines, body = source.splitlines(), ast.parse(source).body
    names = []
    for node, following in zip(body, [*body[1:], None], strict=False):
        if isinstance(node, ast.Assign | ast.AnnAssign) and is_numeric(node.value):
            nearby = lines[max(node.lineno - 2, 0) : node.end_lineno]
            if not nearby[0].startswith("#") and node.lineno > 1:
                nearby = nearby[1:]
            has_comment = any(re.search(r"(^|\s)# (?!noqa|type:)", line) for line in nearby)
            has_docstring = isinstance(following, ast.Expr) and isinstance(
                following.value, ast.Constant
            )
            if not has_comment and not has_docstring:
                names.append(re.split("[:=]", lines[node.lineno - 1])[0].strip())
    return names


def with_examples():
    return [name for name in public() if ">>>" in (function_of(found(name)).__doc__ or "")]


@pytest.mark.parametrize("name", public())
def test_a_public_name_says_what_it_takes_and_gives(name):
    gaps = gaps_in(found(name))
    assert not gaps, f"{name} lacks {', '.join(gaps)}"


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_an_entry_point_has_an_example(name):
    has_example = ">>>" in sections(inspect.getdoc(found(name))).get("Examples", "")
    assert has_example, f"{name} lacks Examples"


@pytest.mark.parametrize("name", with_examples())
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    docstring = function_of(found(name)).__doc__
    example = doctest.DocTestParser().get_doctest(docstring, {}, name, None, None)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(verbose=False, optionflags=flags).run(example)
    pyplot.close("all")
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("path", sorted(p.relative_to(ROOT).as_posix() for p in ROOT.rglob("*.py")))
def test_a_constant_has_its_reason(path):
    names = unexplained((ROOT / path).read_text("utf-8"))
    assert not names, f"{path} gives no reason for {', '.join(names)}"


def test_the_checks_see_what_is_missing():
    def scaled(value: float, factor: float) -> float:
        """Scale a value.

        Parameters
        ----------
        value : float
            Any number.
        scale : float
            The factor.
        """

    assert gaps_in(scaled) == ["no such parameter: scale", "parameter factor", "Returns"]
    source = 'A = 1  # why\nB = 2**3\n# why\nC = (1, 2)\nD = -0.5\n"""Why."""\nE = "x"\nF = [1]\n'
    assert unexplained(source) == ["B", "F"]
