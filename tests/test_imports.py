import subprocess
import sys

HEAVY = ("matplotlib", "onnxruntime", "shapely", "scipy.ndimage", "pandas", "dask", "napari")


def modules_after(code):
    script = f"import sys, napari_colorspaces as cs; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_an_operator_is_found_without_importing_the_others():
    modules = modules_after("cs.closing")
    assert "napari_colorspaces.core.morphology.operators" in modules
    assert "napari_colorspaces.core.measure" not in modules


def test_declaring_all_operators_imports_no_library_that_only_some_need():
    assert not modules_after("cs.__all__") & {*HEAVY}


def test_out_of_gamut_knows_operators_that_nobody_has_imported():
    call = "cs.out_of_gamut(np.uint8([[255, 0, 0]]), 'gamma', exponent=0.5)"
    assert "[True]" in modules_after(f"import numpy as np; print({call}.tolist())")
