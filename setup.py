"""Builds ranvier._core, compiling each *.simd.cpp once per instruction set, and ranvier._lapack.

Several sources are compiled as one unit. Alone, each would spend most of its time parsing and
instantiating the same parts of pybind11, xsimd and the standard library.
"""

import hashlib
import importlib.util
import os
import platform
import re
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import Cython
import pybind11
from Cython.Compiler.Main import compile as compile_cython
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

SETTINGS = {
    name: words.split()
    for name, words in re.findall(
        r"^set\(RANVIER_(\w+)(.*)\)$", Path("csrc/flags.cmake").read_text("utf-8"), re.MULTILINE
    )
}

# On so few cores, a build from nothing is soonest done with one unit for each instruction set.
FEW_CORES = 4

# Where units are split, these folders of csrc share one, and those not named share one more.
UNIT_OF_FOLDER = {
    "connectivity": "coupling",
    "features": "windows",
    "spectral": "windows",
    "statistics": "windows",
}

# GCC takes every included file for a header, where an unnamed namespace would be a mistake.
UNIT_PREAMBLE = """#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wsubobject-linkage"
#endif
"""


@dataclass(frozen=True)
class Unit:
    name: str
    sources: list[Path]
    flags: list[str]
    has_hot_loops: bool = True


def target_levels() -> list[str]:
    machine = (os.environ.get("ARCHFLAGS") or sysconfig.get_platform()).lower()
    if "universal" in machine:
        machine = platform.machine().lower()
    if re.search("x86_64|amd64", machine):
        return SETTINGS["X86_LEVELS"][: int(os.environ.get("RANVIER_LEVELS") or 3)]
    if re.search("aarch64|arm64", machine):
        return SETTINGS["X86_LEVELS"][:1]
    raise SystemExit(f"Ranvier builds on x86-64 and 64-bit Arm, not on {machine}.")


def xsimd_include() -> Path:
    if override := os.environ.get("RANVIER_XSIMD_INCLUDE"):
        folder = Path(override)
    elif (pythran := importlib.util.find_spec("pythran")) and pythran.origin:
        folder = Path(pythran.origin).parent
    else:
        raise SystemExit("xsimd not found: install pythran or set RANVIER_XSIMD_INCLUDE.")
    if not (folder / "xsimd" / "xsimd.hpp").is_file():
        raise SystemExit(f"{folder} does not hold xsimd/xsimd.hpp.")
    return folder


@cache
def with_headers(source: Path) -> frozenset[Path]:
    """The file and every project header it includes, directly or not."""
    found = {source}
    for name in re.findall(r'^#include "(.+)"', source.read_text("utf-8"), re.MULTILINE):
        beside = source.parent / name
        header = beside if beside.is_file() else Path("csrc", name)
        if header.is_file():  # Cython puts Python's headers in quotes too
            found |= with_headers(header)
    return frozenset(found)


def digest_of_files(paths: list[Path]) -> str:
    """Of their content alone: pip puts the same headers in a new folder for every build."""
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()


def is_current(product: Path, stamp: Path, recipe: str) -> bool:
    return product.exists() and stamp.exists() and stamp.read_text("utf-8") == recipe


def grouped(sources: list[Path], prefix: str, flags: list[str]) -> list[Unit]:
    groups: dict[str, list[Path]] = {}
    for source in sources:
        groups.setdefault(UNIT_OF_FOLDER.get(source.parent.name, "rest"), []).append(source)
    return [Unit(f"{prefix}_{name}", members, flags) for name, members in groups.items()]


def common_flags(msvc: bool) -> list[str]:
    (standard,) = SETTINGS["CXX_STANDARD"]
    if msvc:
        return [f"/std:c++{standard}", "/O2", "/GL-", "/EHsc"]
    return [f"-std=c++{standard}", "-O3", "-g0", "-fvisibility=hidden", "-pthread"]


def plan_units(sources: list[Path], msvc: bool, extra: list[str], split: bool) -> list[Unit]:
    """The units in the order of linking, which starts from the lowest instruction set.

    Of an inline function that is emitted in several objects, linkers keep the first copy. That
    must be one that every caller's CPU can run.
    """
    family, flags = "MSVC" if msvc else "UNIX", common_flags(msvc)
    levels = target_levels()
    flags += [*SETTINGS[f"{family}_FLAGS"], f"-DRANVIER_LEVELS={len(levels)}"]

    bindings = [source for source in sources if source.parts[0] == "bindings"]
    kernels = [source for source in sources if source.name.endswith(".simd.cpp")]
    common = [source for source in sources if source not in bindings + kernels]
    units = grouped(common, "common", flags + extra)
    # More optimisation would lengthen the slowest unit, and gain nothing.
    lighter = [] if msvc else ["-O2"]
    units.append(Unit("bindings", bindings, flags + lighter + extra, has_hot_loops=False))
    for level in levels:
        level_flags = [*SETTINGS[f"{family}_{level}"], f"-DRANVIER_TARGET={level}"]
        whole = Unit(level, kernels, flags + level_flags + extra)
        units += grouped(kernels, level, whole.flags) if split else [whole]
    return units


class BuildCore(build_ext):
    def run(self) -> None:
        self.is_for_development = self.inplace or self.editable_mode  # the base clears `inplace`
        super().run()

    def build_extension(self, ext: Extension) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        if msvc:
            self.compiler.initialize()
        if self.editable_mode:  # which would otherwise compile in a new folder every time
            self.build_temp = f"build/temp.{self.plat_name}-{sys.implementation.cache_tag}"
        Path(self.build_temp).mkdir(parents=True, exist_ok=True)

        xsimd, pybind = xsimd_include(), Path(pybind11.get_include())
        self.includes = [f"{'/I' if msvc else '-isystem'}{folder}" for folder in (xsimd, pybind)]
        headers = [*sorted(xsimd.glob("xsimd/**/*.hpp")), *sorted(pybind.glob("pybind11/**/*.h"))]
        self.environment = [*self.describe_compiler(msvc), sys.version, digest_of_files(headers)]

        extra = os.environ.get("RANVIER_CXXFLAGS", "").split()
        sources = [Path(source) for source in ext.sources]
        if sources[0].suffix == ".pyx":
            flags = common_flags(msvc) + ([] if msvc else ["-O1"]) + extra
            units = [Unit("lapack", [self.translate_if_changed(*sources)], flags, False)]
        else:
            # Whoever builds in place will change a file and build again, which small units suit.
            split = self.is_for_development or (os.cpu_count() or 1) > FEW_CORES
            units = plan_units(sources, msvc, extra, split)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            # The plain code's units are the quickest, so they fill the cores at the end.
            queue = units[::-1]
            jobs = {unit.name: pool.submit(self.compile_if_changed, unit) for unit in queue}

        self.compiler.link_shared_object(
            [jobs[unit.name].result() for unit in units],
            self.get_ext_fullpath(ext.name),
            libraries=self.get_libraries(ext),
            extra_postargs=[] if msvc else ["-pthread", *extra],
            export_symbols=self.get_export_symbols(ext),
            build_temp=self.build_temp,
            target_lang="c++",
        )

    def translate_if_changed(self, source: Path) -> Path:
        """The C++ that Cython makes of it."""
        translated = Path(self.build_temp, f"{source.stem}_translated.cpp")
        scipy = importlib.util.find_spec("scipy")
        if not (scipy and scipy.origin):
            raise SystemExit("SciPy not found: the build needs its declarations of LAPACK.")
        declarations = sorted(Path(scipy.origin).parent.glob("linalg/cython_*.pxd"))
        recipe = f"{Cython.__version__} {digest_of_files([source, *declarations])}"

        stamp = translated.with_suffix(".recipe")
        if self.force or not is_current(translated, stamp, recipe):
            stamp.unlink(missing_ok=True)
            # In this process, since a Python that is being emulated cannot start another.
            if compile_cython(str(source), cplus=True, output_file=str(translated)).num_errors:
                raise SystemExit(f"Cython could not translate {source}.")
            stamp.write_text(recipe, "utf-8")
        return translated

    def describe_compiler(self, msvc: bool) -> list[str]:
        """Its command, with the flags of CXXFLAGS and the like, and its version."""
        if msvc:
            return [self.compiler.cc, *self.compiler.compile_options]  # its path holds the version
        command = self.compiler.compiler_so_cxx
        version = subprocess.run([*command, "--version"], capture_output=True, text=True).stdout
        return [*command, version]

    @cached_property
    def optional_flags(self) -> list[str]:
        if self.compiler.compiler_type == "msvc":
            return []
        nothing = ["-Werror", "-x", "c++", "-c", os.devnull, "-o", os.devnull]

        def is_known(flag: str) -> bool:
            command = [*self.compiler.compiler_so_cxx, flag, *nothing]
            return subprocess.run(command, capture_output=True).returncode == 0

        return list(filter(is_known, SETTINGS["OPTIONAL_FLAGS"]))

    def compile_if_changed(self, unit: Unit) -> str:
        source = Path(self.build_temp, f"{unit.name}.cpp")
        (built,) = self.compiler.object_filenames([str(source)], output_dir=self.build_temp)
        text = UNIT_PREAMBLE + "".join(f'#include "{path.as_posix()}"\n' for path in unit.sources)
        read = sorted(set().union(*map(with_headers, unit.sources)))
        recipe = repr((self.environment, SETTINGS, unit, digest_of_files(read)))

        stamp = source.with_suffix(".recipe")
        if self.force or not is_current(Path(built), stamp, recipe):
            stamp.unlink(missing_ok=True)  # lest an interrupted compiler's object pass for current
            source.write_text(text, "utf-8")
            optional = self.optional_flags if unit.has_hot_loops else []
            self.compiler.compile(
                [str(source)],
                self.build_temp,
                include_dirs=[".", "csrc"],
                extra_postargs=optional + unit.flags + self.includes,
            )
            stamp.write_text(recipe, "utf-8")
        return built


class BuildPython(build_py):
    def run(self) -> None:
        # A module that an earlier build copied would stay in the wheel after it has been moved.
        for stale in Path(self.build_lib, "ranvier").rglob("*.py"):
            stale.unlink()
        super().run()


sources = [*sorted(Path("bindings").glob("*.cpp")), *sorted(Path("csrc").rglob("*.cpp"))]
setup(
    ext_modules=[
        Extension("ranvier._core", [path.as_posix() for path in sources]),
        Extension("ranvier._lapack", ["src/ranvier/_lapack.pyx"]),
    ],
    cmdclass={"build_ext": BuildCore, "build_py": BuildPython},
)
