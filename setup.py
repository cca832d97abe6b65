import multiprocessing
import os
import re
from glob import glob
from pathlib import Path

import Cython
from Cython.Build import cythonize
from Cython.Compiler import ExprNodes
from setuptools import Extension, find_packages, setup

PACKAGE = "fractal_search_planner"
GENERATED = Path("build", f"cython-{Cython.__version__}")
CYTHON_RELEASE = tuple(map(int, Cython.__version__.split(".")[:2]))
# Most of each kernel's C is Cython's own support code. From 3.1 on, it can be compiled once, into this module.
SUPPORT_MODULE = f"{PACKAGE}.core._cython_support"
# No fused multiply-add, so that a seeded run repeats on every processor.
C_FLAGS = ["-g0", "-Wno-unused-function", "-ffp-contract=off"]
C_FLAGS += [] if "-O" in os.environ.get("CFLAGS", "") else ["-O2"]


def copy_for_old_cython(folder):
    """Copy the kernels into `folder`, in the words of Cython 0.29, which is Ubuntu 22.04's.

    There `noexcept` is the default and not a keyword, and `nogil` stands before `except`.
    """
    for pattern in ("__init__.py", "*.pxd", "*.pyx"):
        for source in Path(PACKAGE).rglob(pattern):
            text = source.read_text(encoding="utf-8").replace(") noexcept", ")")
            text = re.sub(r"\) (except\?? \S+) nogil", r") nogil \1", text)
            copy = folder / source
            if not copy.exists() or copy.read_text(encoding="utf-8") != text:  # A newer file would be compiled again.
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(text, encoding="utf-8")


def kernels():
    folder, build_dir = Path(), str(GENERATED)
    if CYTHON_RELEASE < (3, 0):
        folder, build_dir = GENERATED, None
        copy_for_old_cython(folder)
        # Cython 0.29 takes the field names of a struct such as `Point(x, y)` for Python strings, and so refuses it
        # without the GIL, although the C that it writes has no strings.
        ExprNodes.StringNode.nogil_check = None
    extensions = [
        Extension(".".join(source.with_suffix("").parts), [str(folder / source)], extra_compile_args=C_FLAGS)
        for source in sorted(Path(PACKAGE).rglob("*.pyx"))
    ]
    sharing = {}
    if CYTHON_RELEASE >= (3, 1):
        sharing = {"shared_utility_qualified_name": SUPPORT_MODULE}
        extensions.append(Extension(SUPPORT_MODULE, [], extra_compile_args=C_FLAGS))
    return cythonize(
        extensions,
        **sharing,
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,  # Others run this file again.
        build_dir=build_dir,
        include_path=[str(folder)],
        quiet=True,  # colcon parses whatever this file prints
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,  # These two would only add C to compile.
            "binding": False,
        },
    )


setup(
    name=PACKAGE,
    version="0.2.0",
    description="Plans where a team of robots should search, and replans as they go",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.pyi"], PACKAGE: ["bundled/*", "console/page/*", "console/report/*"]},
    ext_modules=kernels(),
    options={"build_ext": {"parallel": os.cpu_count()}},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/hook", ["resource/commands_on_path.dsv"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    install_requires=re.findall(r"^\w.*", Path("requirements.txt").read_text(encoding="utf-8"), re.MULTILINE),
    extras_require={
        "benchmarks": ["ortools", "pyvrp"],
    },
    entry_points={
        "console_scripts": [
            f"fractal-search = {PACKAGE}.cli:main",
            f"search_planner = {PACKAGE}.ros.planner.node:main",
            f"path_follower = {PACKAGE}.ros.follower.node:main",
            f"search_console = {PACKAGE}.ros.console_node:main",
            f"map_publisher = {PACKAGE}.ros.simulation.map_publisher:main",
            f"builtin_simulator = {PACKAGE}.ros.simulation.simulator_node:main",
            f"target_spotter = {PACKAGE}.ros.simulation.target_node:main",
        ]
    },
)
