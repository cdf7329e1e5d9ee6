"""Making a processor with AVX-512 act as most laptops' do, for us and for the peers alike."""

import os
import subprocess
import sys

from llvmlite import binding

SWITCH = "--avx2"


def obey_switch() -> None:
    """With the switch, run this script again without AVX-512: libraries choose when they load."""
    if SWITCH not in sys.argv:
        return
    features = binding.get_host_cpu_features()
    wide = [name for name in features if name.startswith(("avx512", "avx10", "evex512"))]
    narrow = {"NUMBA_CPU_FEATURES": type(features)(features | dict.fromkeys(wide, False)).flatten()}
    if features.get("avx512f"):
        narrow |= {
            "OPENCV_CPU_DISABLE": "AVX512F,AVX512-COMMON,AVX512-SKX,AVX512-ICL",
            "OPENCV_IPP": "avx2",
            "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
        }
    rest = [word for word in sys.argv if word != SWITCH]
    sys.exit(subprocess.run([sys.executable, *rest], env=os.environ | narrow).returncode)
