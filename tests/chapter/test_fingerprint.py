import ast

from tagging.chapter import fingerprint
from tagging.resources import PACKAGE


def test_the_patterns_find_every_import_that_the_parser_does():
    for file in (PACKAGE / "papers").rglob("*.py"):
        source = file.read_text(encoding="utf-8")
        nodes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
        names = {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
        names |= {node.module for node in nodes}
        modules = {n for n in names if n.startswith("tagging") and fingerprint._file(n).is_file()}
        assert modules <= fingerprint.imported_by(source), file


def test_only_statements_count():
    source = '"""A module."""\n\ndef rate():\n    """Two\n    lines."""\n    # Why.\n    return 1\n'
    assert fingerprint._statements(source) == ["def rate():", "    return 1"]
    assert "M 0.3" in fingerprint._statements('TABLE = """\nM 0.3\n"""\n')
