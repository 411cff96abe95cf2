import ast
import subprocess
import sys
from pathlib import Path

import forebear
import forebear_fuzz

SOLVERS = {"z3", "cvc5"}
ABOVE_THE_LIBRARY = {"hypothesis", "forebear_fuzz", "forebear_proofs", *SOLVERS}


def imports(package):
    """(file, top-level module) for every import statement, however deeply nested."""
    root = Path(package.__path__[0])
    for file in root.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [getattr(node, "module", None) or alias.name for alias in node.names]
                for module in modules:
                    yield file.relative_to(root).as_posix(), module.partition(".")[0]


def test_importing_and_a_scalar_query_load_no_compiler_solver_or_fuzzer():
    script = """
import sys, forebear
for text in "fk:20", "interval:20", "compact:20:6:2", "shallow:20:4":
    forebear.Codec.parse(text).is_ancestor(1000, 2000)
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "forebear.schemes.shallow" in loaded
    assert not loaded & {"numba", "llvmlite", *ABOVE_THE_LIBRARY}


def test_imports_run_one_way():
    upward = {(file, module) for file, module in imports(forebear) if module in ABOVE_THE_LIBRARY}
    assert upward == {(f"cli/{name}.py", "forebear_proofs") for name in ("verify", "guard")}
    below_the_proofs = {module for _, module in imports(forebear_fuzz)}
    assert "forebear" in below_the_proofs
    assert not below_the_proofs & {"forebear_proofs", *SOLVERS}
