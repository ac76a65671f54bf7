"""What pyproject.toml cannot say about building the kernel, since it depends on the platform."""

import shutil
import sys
import sysconfig

from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

_IS_WINDOWS = sys.platform == "win32"
_IS_FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
# With the stable ABI, one wheel serves every Python from 3.11 on. Free-threaded Python has no such
# ABI, and under MinGW setuptools links the kernel to one version's library.
_HAS_STABLE_ABI = not (_IS_FREE_THREADED or _IS_WINDOWS)
# On Windows, GCC does not align the stack for the AVX vectors that it keeps there (its bug 54412).
_ALLOW_UNALIGNED_VECTORS = "-Wa,-muse-unaligned-vector-move"


class BuildKernel(build_ext):  # type: ignore[misc]
    compiler: str | None

    def finalize_options(self) -> None:
        for extension in self.distribution.ext_modules:
            extension.py_limited_api = _HAS_STABLE_ABI
        super().finalize_options()
        # Left alone, setuptools asks for Microsoft's compiler, which lacks the vector types.
        if _IS_WINDOWS and self.compiler is None and shutil.which("gcc"):
            self.compiler = "mingw32"
            for extension in self.extensions:
                extension.extra_compile_args.append(_ALLOW_UNALIGNED_VECTORS)


class BuildWheel(bdist_wheel):  # type: ignore[misc]
    def finalize_options(self) -> None:
        self.py_limited_api = "cp311" if _HAS_STABLE_ABI else False
        super().finalize_options()
