"""Compiles the virtual clock's library and the routing core while loadmesh is built.

Without a compiler there is no virtual clock, and the core is left plain.
"""

import os
import re
import runpy
import shutil
import tempfile
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

core = runpy.run_path("agents/core.py")
clock = runpy.run_path("patches/clock/build.py")
_LIBRARY = "agents._compiled.core"
# Compiling needs only the types of the core. The checks proper are those of `scripts/test`.
_MYPY_SETTINGS = """
[mypy]
follow_imports = skip
ignore_missing_imports = true
no_site_packages = true
incremental = false
cache_dir = /dev/null
[mypy-agents.*]
follow_imports = silent
"""
# A fused multiply-add rounds once where Python rounds twice.
_C_FLAGS = ["-ffp-contract=off"]
_C_FLAGS += ["-w", "-Wno-all"]  # nobody reads warnings of generated code, and finding them is slow
_C_FLAGS += ["-fvisibility=hidden", "-fno-plt"]  # these make calls direct
# These C functions run once, or only unpack the arguments of a call from plain Python.
# Optimising them too would take much of the compiler's time.
_COLD = re.compile(r"^ *(?=(char CPyDef_\w+__top_level__|PyObject \*CPyPy_\w+)\(.*\) \{$)", re.M)


class _Compiler(build_ext):
    """Puts the libraries where `agents.core` looks for them."""

    def get_ext_fullpath(self, name):
        short = name.removeprefix("agents._compiled.")
        return str(Path(self.build_lib, core["library_of"](short)))


def _compile(root, scratch):
    from mypyc.build import mypycify

    digest = core["source_digest"]()
    files = [str(file) for file in core["modules_to_compile"]().values()]
    level = os.environ.get("MYPYC_OPT_LEVEL", "2")
    options = {
        "opt_level": level,
        "debug_level": "0",
        "group_name": _LIBRARY,
        "target_dir": scratch,
    }
    (settings := Path(scratch, "mypy.ini")).write_text(_MYPY_SETTINGS)
    extensions = mypycify(
        [f"--config-file={settings}", *files], include_runtime_files=True, **options
    )
    for extension in extensions:
        extension.extra_compile_args += _C_FLAGS
    source = Path(extensions[0].sources[0])
    source.write_text(_COLD.sub('__attribute__((optimize("O0"))) ', source.read_text()))
    compiler = _Compiler(Distribution({"ext_modules": extensions}))
    compiler.build_lib = str(root)
    compiler.build_temp = scratch
    compiler.parallel = True
    compiler.ensure_finalized()
    compiler.run()
    (root / core["DIGEST"]).write_text(digest)


class BuildCore(build_ext):
    def run(self):
        root = Path() if self.inplace else Path(self.build_lib)
        try:
            clock["built_library"](root / "patches" / "clock")
        except OSError as error:
            self.warn(f"--clock virtual will not work: {error}")
        if os.environ.get("LOADMESH_CORE", "").lower() == "plain":
            return
        shutil.rmtree(root / core["FOLDER"], ignore_errors=True)
        try:
            if not shutil.which(os.environ.get("CC", "cc").split()[0]):
                raise OSError("there is no C compiler")
            with tempfile.TemporaryDirectory() as scratch:
                _compile(root, scratch)
        except (Exception, SystemExit) as error:  # mypyc exits on what it cannot compile
            self.warn(f"the routing core stays plain Python, and is slower: {error}")

    def get_outputs(self):
        return []

    def get_output_mapping(self):
        return {}


setup(ext_modules=[Extension(_LIBRARY, [])], cmdclass={"build_ext": BuildCore})
