"""The project's files agree with each other, and its wheel works away from the checkout."""

import shutil
import site
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tagging
from tagging.chapter import provenance
from tagging.resources import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_lock_pins_every_requirement_by_name_and_version():
    locked = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    assert not [pin for pin in locked if pin.url or not str(pin.specifier).startswith("==")]
    extras = (line for extra in PROJECT["optional-dependencies"].values() for line in extra)
    for needed in map(Requirement, [*PROJECT["dependencies"], *extras]):
        pins = [pin for pin in locked if pin.name == canonicalize_name(needed.name)]
        assert pins, needed
        fitting = [str(pin.specifier)[2:] in needed.specifier for pin in pins]
        assert any(fitting) if needed.marker else all(fitting), needed


def test_environment_and_citation_are_in_step():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python == f"python{PROJECT['requires-python']},<3.15"
    assert pip == {"pip": ["--requirement requirements.lock", "--editable ."]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == tagging.__version__


def test_the_wheel_runs_in_a_folder_with_spaces_and_accents(tmp_path, notebook):
    home = tmp_path / "thon obèse"
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    venv.create(home)
    scripts = Path(sysconfig.get_path("scripts", "venv", {"base": str(home)}))
    python = shutil.which("python", path=scripts)
    install = ["install", "--quiet", "--no-deps", "--no-index", *tmp_path.glob("*.whl")]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    # It borrows this environment's libraries, but not the editable link to the checkout.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])

    def installed(*arguments):
        return subprocess.check_output([scripts / "tagging", *arguments], cwd=home, text=True)

    installed("copy", "mes analyses")
    assert (home / "mes analyses" / "examples" / "shedding-simulated.csv").is_file()
    installed("run", notebook, "--out", "résultats")
    assert provenance.commit() in (home / "résultats" / "provenance.json").read_text()
    bundled = packages / "tagging" / "_bundled"
    assert (bundled / "book" / "manual" / "inputs" / "fish.md").is_file()
    assert not (bundled / "book" / "_build").exists()
