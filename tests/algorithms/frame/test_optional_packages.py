"""Every algorithm where SciPy, scikit-learn, Matplotlib and Dask are missing or broken."""

import sys

import pytest
from support.small_runs import destinations, differences, every, saved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class _Broken:
    """An importer under which the optional packages raise, as a build for another NumPy does."""

    PACKAGES = ("sklearn", "scipy", "matplotlib", "dask", "distributed", "charset_normalizer", "dateutil")

    def __init__(self, error):
        self.error = error

    def find_spec(self, name, *_):
        if name.partition(".")[0] in self.PACKAGES:
            raise self.error(f"{name} is broken")


@every
def test_without_the_optional_packages_it_runs_or_says_what_to_install(
    attempt, small_inputs, usual, monkeypatch, tmp_path, name
):
    expected = usual(name)
    for module in [module for module in sys.modules if module.partition(".")[0] in _Broken.PACKAGES]:
        monkeypatch.delitem(sys.modules, module)
    error = (ModuleNotFoundError, ValueError)[len(name) % 2]
    monkeypatch.setattr(sys, "meta_path", [_Broken(error), *sys.meta_path])
    outputs = {**destinations(name, tmp_path, pages=True), "PLOT": None}
    results = attempt(name, **saved(small_inputs[name], tmp_path), **outputs)
    if name in ("importmeasurements", "lspfrommultipath", "drivetesttoheatmap"):
        assert "python -m pip install charset-normalizer" in results.error
    elif name in ("regionsfromimage", "calibrate", "calibratelsp"):
        assert "python -m pip install scipy" in results.error
    else:
        needs_scipy = {"compare": ["OUTPUT"], "selectsites": ["GAP_PERCENT"]}  # the PMDE, and the solver's bound
        assert not results.error
        assert differences(results, expected) == needs_scipy.get(name, [])
