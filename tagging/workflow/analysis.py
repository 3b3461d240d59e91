"""An analysis: its notebook, its study, and the parameters and data of one run of it."""

import ast
import importlib
import os
from collections.abc import Iterable, MutableMapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import yaml

from tagging.chapter import syntax
from tagging.chapter.files import Document, read_json
from tagging.chapter.study import Study, basis
from tagging.errors import InputError, nearest
from tagging.io.public import sources
from tagging.methods.earlier import EARLIER, supplied
from tagging.parameters import COMMON, Rule, Values, check_all
from tagging.resources import ANALYSES, BOOK

if TYPE_CHECKING:
    from tagging.chapter.chapter import Chapter

_OLD = "tagging.studies."
UNFORMATTED = "# fmt: off"


def names() -> list[str]:
    """The analyses, in the order of the book's table of contents."""
    contents = (BOOK / "_toc.yml").read_text(encoding="utf-8")
    found = [notebook.stem for notebook in ANALYSES.glob("*.ipynb")]
    return sorted(found, key=lambda name: contents.find(f"chapters/{name}\n"))


def tagged(cell: Any, tag: str) -> bool:
    """Whether a notebook cell has a tag."""
    return tag in cell["metadata"].get("tags", ())


def without(cells: Iterable, tag: str) -> list:
    """The cells that lack a tag."""
    return [cell for cell in cells if not tagged(cell, tag)]


def read_yaml(file: Path) -> Document:
    """A file of parameters."""
    try:
        content = _UniqueKeys(file.read_bytes()).get_single_data()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{file}{line}: not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{file}: not YAML in UTF-8: {str(error).splitlines()[0]}.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{file}: expected lines of the form `name: value`.")
    return content or {}


class _UniqueKeys(yaml.SafeLoader):
    """Refuses a name given twice, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"'{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


@dataclass(frozen=True)
class Analysis:
    """A notebook and the study behind it."""

    name: str
    notebook: Path
    #: Whether the notebook was written for version 0.1, in which only papers had public records.
    released: bool = False
    #: Whether it is run for a book, whose runs and a user's never replace each other.
    in_book: bool = False

    @classmethod
    def find(cls, name: str | Path) -> "Analysis":
        """The analysis of a name, or of a path to an edited copy of its notebook."""
        if str(name).endswith(".ipynb"):
            notebook = _read_notebook(Path(name))
            own = notebook.metadata.get("tagging", {}).get("analysis")
            if own not in names():
                raise InputError(f"{name}: not a copy of an analysis. `tagging copy` makes one.")
            if not any(tagged(cell, "parameters") for cell in notebook.cells):
                raise InputError(
                    f"{name} has no parameters cell, so no parameter reaches it. In JupyterLab, "
                    "select the cell that sets `data`, open the property inspector, and add the "
                    "cell tag `parameters`."
                )
            return cls(own, Path(name), any(_OLD in cell.source for cell in notebook.cells))
        if name not in names():
            raise InputError(f"There is no analysis '{name}'. {nearest(name, names())}")
        return cls(str(name), ANALYSES / f"{name}.ipynb")

    @property
    def edited(self) -> bool:
        """Whether its code is the user's, which may import or read anything and is never cached."""
        return Analysis.find(self.name).lacks(self._code())

    def lacks(self, cells: Iterable[str]) -> bool:
        """Whether any of these cells is neither the notebook's own nor a list of parameters."""
        own = self._code()
        if self.audit.is_file():
            own += Analysis(self.name, self.audit)._code()
        return not all(cell.strip() in own or self._sets_parameters(cell) for cell in cells)

    def _code(self, tag: str = "") -> list[str]:
        """The code cells, or those with a tag. Plain JSON spares a kernel the load of nbformat."""
        return [
            "".join(cell["source"]).strip()
            for cell in read_json(self.notebook)["cells"]
            if cell["cell_type"] == "code" and (not tag or tagged(cell, tag))
        ]

    def _sets_parameters(self, source: str) -> bool:
        try:
            return _assignments(source).keys() <= {*self.rules, EARLIER}
        except (SyntaxError, ValueError):
            return False

    @property
    def subject(self) -> str:
        """What its run's folder is said to hold."""
        return f"{self.name} for the book" if self.in_book else self.name

    @property
    def audit(self) -> Path:
        """The notebook that checks the paper's printed numbers, if there is a paper."""
        return ANALYSES / "audits" / f"{self.name}.ipynb"

    @property
    def module(self) -> str:
        """The name of the study's package."""
        return f"tagging.papers.{self.name.replace('-', '_')}"

    @property
    def study(self) -> Study:
        return importlib.import_module(self.module).STUDY

    def part(self, name: str) -> Any:
        """A module of that package: ``data``, ``review`` or ``calibration``."""
        return importlib.import_module(f"{self.module}.{name}")

    @property
    def rules(self) -> dict[str, Rule]:
        return {**COMMON, **self.study.options.rules(), **self.study.rules}

    def read(self) -> Any:
        """The notebook, without outputs."""
        notebook = _read_notebook(self.notebook)
        notebook.cells = without(notebook.cells, "injected-parameters")
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.update(outputs=[], execution_count=None)
        return notebook

    @property
    def meanings(self) -> dict[str, str]:
        """Each parameter in a sentence."""
        built_in = '"simulated" (as "auto" is)'
        if self.study.sources:
            built_in = '"real", "simulated", "auto" (real where present)'
        options = {name: about["meaning"] for name, about in self.study.options.declared().items()}
        return {"data": f"{built_in}, or the path of your data."} | options

    def defaults(self) -> Document:
        """The values in the parameters cell. An edited copy may lack some; they are the usual."""
        try:
            stated = _assignments("\n".join(self._code("parameters")))
        except (SyntaxError, ValueError):
            raise InputError(
                f"{self.notebook}: the parameters cell may hold only lines `name = plain value`."
            ) from None
        return self.study.options.defaults() | {"data": "auto"} | stated

    def declared(self) -> dict[str, tuple[Any, str]]:
        """Each parameter's default, and its meaning with the values that it takes."""
        defaults, rules = self.defaults(), self.rules
        return {
            name: (defaults[name], f"{meaning} Takes {rules[name]}.")
            for name, meaning in self.meanings.items()
        }

    def changed(self, values: Values) -> Document:
        """A notebook states every default, so only its other values count as given by the user."""
        usual = self.study.options.defaults()
        return {
            name: value
            for name, value in values.items()
            if not (name in usual and type(value) is type(usual[name]) and value == usual[name])
        }

    def resolve(self, given: Values) -> Document:
        """Every parameter's checked value, with ``data = "auto"`` decided."""
        defaults = self.defaults()
        values = defaults | supplied({**self.changed(defaults), **given}, self.rules)
        known = {EARLIER: values.pop(EARLIER)} if EARLIER in values else {}
        values = check_all(values, self.rules, self.name) | known
        values["data"] = self._data(values["data"])
        self.study.options(**{name: values[name] for name in self.study.options.rules()}).check()
        if self.study.check:
            self.study.check(values)
        return values

    def _data(self, data: str) -> str:
        needed = () if self.released and not self.study.paper else self.study.sources
        absent = sources.missing(needed)
        if data == "auto":
            return "real" if needed and not absent else "simulated"
        if data == "real" and not needed:
            raise InputError(f"{self.name} has no public records. Set data to simulated or a path.")
        if data == "real" and absent:
            sources.path(absent[0])
        if basis(data) == "user" and not Path(data).expanduser().exists():
            hint = nearest(
                data, ("auto", "real", "simulated"), "Give a path, auto, real or simulated."
            )
            raise InputError(f"Parameter data: there is no file or folder '{data}'. {hint}")
        return data


def parameters_cell(analysis: Analysis, values: Values | None = None) -> str:
    """A notebook's parameters, at their defaults or at ``values``.

    Each has its meaning on its own line, which is where papermill looks for help.
    """
    meanings = analysis.meanings
    lines = [UNFORMATTED]
    for name, value in {
        "data": "auto",
        **analysis.study.options.defaults(),
        **(values or {}),
    }.items():
        meaning = meanings.get(name, "Set by the run.")
        written = repr(value)
        if '"' not in written and "\\" not in written:
            written = written.replace("'", '"')
        lines.append(f"{name} = {written}  # {meaning.replace('=', 'is')}")
    return "\n".join(lines)


def open_chapter(analysis: str, variables: MutableMapping[str, Any]) -> "Chapter":
    """Check a notebook's parameters, put their checked values back, and start its chapter.

    ``variables`` is the notebook's ``globals()``. Under nbval, whose stored outputs come from the
    small stand-in, ``TAGGING_VALIDATE`` is set and overrides ``data`` and ``quick``.
    """
    from tagging.chapter.chapter import Chapter
    from tagging.style import use_style

    modules = (value.__name__ for value in variables.values() if isinstance(value, ModuleType))
    found = replace(Analysis.find(analysis), released=any(m.startswith(_OLD) for m in modules))
    given = found.changed({n: variables[n] for n in (*found.rules, EARLIER) if n in variables})
    if os.environ.get("TAGGING_VALIDATE"):
        given |= {"data": "simulated", "quick": True}
    values = found.resolve(given)
    variables.update(values)
    use_style()
    # IPython keeps the cells that were run in ``In``.
    return Chapter(found, values, lambda: found.lacks(variables.get("In", ())))


def _read_notebook(file: Path) -> Any:
    from tagging.workflow._nbformat import nbformat

    try:
        return nbformat.read(file, as_version=4)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    except (ValueError, nbformat.ValidationError):
        raise InputError(f"{file}: not a Jupyter notebook.") from None


def _assignments(source: str) -> Document:
    """The values of a cell that holds only assignments of plain values."""
    values = {}
    for statement in syntax.parse(source).body:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                values[name] = ast.literal_eval(value)
            case _:
                raise ValueError("Not an assignment")
    return values
