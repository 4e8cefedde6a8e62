import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions


def plain(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def test_every_library_that_the_product_imports_is_declared(pytestconfig):
    root = pytestconfig.rootpath
    settings = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    project, ours = settings["project"], settings["tool"]["importlinter"]["root_packages"]
    extras = [
        lines for name, lines in project["optional-dependencies"].items() if name not in ("dev", "benchmark")
    ]
    declared = {
        plain(word)
        for lines in (project["dependencies"], *extras)
        for line in lines
        for word in re.findall(r"[\w.-]+", line)
    }
    imported = set()
    for path in (path for package in ours for path in (root / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    homes = packages_distributions()
    libraries = imported - set(ours) - sys.stdlib_module_names
    assert "paho" in libraries
    assert {name for name in libraries if not declared & set(map(plain, homes.get(name, [name])))} == set()
