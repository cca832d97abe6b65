import os
from glob import glob
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

PACKAGE = "fractal_search_planner"

kernels = [
    # No fused multiply-add, so that a seeded run repeats on every processor.
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        extra_compile_args=["-O2", "-g0", "-Wno-unused-function", "-ffp-contract=off"],
    )
    for source in sorted(Path(PACKAGE).rglob("*.pyx"))
]

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Plans where a team of robots should search, with proven bounds",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.pyi"], PACKAGE: ["bundled/*"]},
    ext_modules=cythonize(
        kernels,
        build_dir=f"build/cython-{Cython.__version__}",
        quiet=True,  # colcon parses whatever this file prints
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/hook", ["resource/commands_on_path.dsv"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    install_requires=[
        "matplotlib>=3.5",
        "networkx>=2.8",
        "numpy>=1.24",
        "Pillow>=9.1",
        "PyYAML>=6",
        "scipy>=1.11",
        "tqdm>=4.60",
        "transforms3d>=0.4.1",
    ],
    extras_require={
        "benchmarks": ["ortools", "pyvrp"],
    },
    entry_points={
        "console_scripts": [
            f"fractal-search = {PACKAGE}.cli:main",
            f"search_planner = {PACKAGE}.ros.planner_node:main",
            f"path_follower = {PACKAGE}.ros.follower_node:main",
            f"map_publisher = {PACKAGE}.ros.map_publisher:main",
            f"builtin_simulator = {PACKAGE}.ros.simulator_node:main",
            f"target_spotter = {PACKAGE}.ros.target_node:main",
        ]
    },
)
