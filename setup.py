"""Builds ranvier._core, compiling each *.simd.cpp once per instruction set."""

import hashlib
import importlib.util
import os
import platform
import re
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pybind11
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Level -> (GCC and Clang flags, MSVC flags), lowest first. See build_extension for why.
X86_LEVELS = {
    "baseline": ([], []),
    "avx2": (["-mavx2", "-mfma"], ["/arch:AVX2", "/D__FMA__"]),
    "avx512": (["-mfma", "-mavx512f", "-mavx512cd", "-mavx512dq", "-mavx512bw"], ["/arch:AVX512"]),
}
ARM_LEVELS = {"baseline": ([], [])}

# Contraction is off so that the only fused operations are the ones a kernel spells out. That is
# what makes its different code paths, and so live and offline results, agree to the bit.
UNIX_FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
UNIX_FLAGS += ["-fvisibility=hidden", "-pthread"]
MSVC_FLAGS = ["/std:c++17", "/O2", "/GL-", "/EHsc", "/bigobj", "/fp:precise", "/utf-8"]


def target_levels() -> dict[str, tuple[list[str], list[str]]]:
    machine = (os.environ.get("ARCHFLAGS") or sysconfig.get_platform()).lower()
    if "universal" in machine:
        machine = platform.machine().lower()
    if re.search("x86_64|amd64", machine):
        return dict(list(X86_LEVELS.items())[: int(os.environ.get("RANVIER_LEVELS") or 3)])
    if re.search("aarch64|arm64", machine):
        return ARM_LEVELS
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
        found |= with_headers(beside if beside.is_file() else Path("csrc", name))
    return frozenset(found)


class BuildCore(build_ext):
    def build_extension(self, ext: Extension) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        if msvc:
            self.compiler.initialize()
        third_party = [xsimd_include(), pybind11.get_include()]
        common = MSVC_FLAGS if msvc else UNIX_FLAGS
        common = common + [f"{'/I' if msvc else '-isystem'}{folder}" for folder in third_party]
        levels = target_levels()
        common += [f"-DRANVIER_LEVELS={len(levels)}"]
        extra = os.environ.get("RANVIER_CXXFLAGS", "").split()

        kernels = [name for name in ext.sources if name.endswith(".simd.cpp")]
        jobs = [(name, "common", common + extra) for name in ext.sources if name not in kernels]
        for level, flags in levels.items():
            level_flags = [*common, *flags[msvc], f"-DRANVIER_TARGET={level}", *extra]
            jobs += [(name, level, level_flags) for name in kernels]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(lambda job: self.compile_if_changed(*job), jobs))

        # Of an inline function emitted in several objects, linkers keep the first copy. Linking
        # from the lowest level up therefore keeps one that every caller's CPU can run.
        self.compiler.link_shared_object(
            objects,
            self.get_ext_fullpath(ext.name),
            libraries=self.get_libraries(ext),
            extra_postargs=[] if msvc else ["-pthread", *extra],
            export_symbols=self.get_export_symbols(ext),
            build_temp=self.build_temp,
            target_lang="c++",
        )

    def compile_if_changed(self, source: str, level: str, flags: list[str]) -> str:
        folder = os.path.join(self.build_temp, level)
        (built,) = self.compiler.object_filenames([source], output_dir=folder)
        toolchain = [os.environ.get(name) for name in ("CC", "CXX", "CFLAGS", "CXXFLAGS")]
        digest = hashlib.sha256(repr((flags, toolchain)).encode())
        for path in sorted(with_headers(Path(source))):
            digest.update(path.read_bytes())
        stamp = Path(built + ".sha256")
        current = Path(built).exists() and stamp.exists()
        if self.force or not current or stamp.read_text() != digest.hexdigest():
            self.compiler.compile([source], folder, include_dirs=["csrc"], extra_postargs=flags)
            stamp.write_text(digest.hexdigest())
        return built


sources = [*sorted(Path("bindings").glob("*.cpp")), *sorted(Path("csrc").rglob("*.cpp"))]
setup(
    ext_modules=[Extension("ranvier._core", [path.as_posix() for path in sources])],
    cmdclass={"build_ext": BuildCore},
)
