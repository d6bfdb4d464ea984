"""What Windows, macOS and QGIS 4 need, as far as this system can show it."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from ample.ample_plugin.base.errors import AmpleError
from ample.processing_provider.command import launcher
from ample.processing_provider.command.shell import command_line
from ample.processing_provider.provider import AmpleProvider


def test_a_batch_file_gets_its_arguments_in_quotes(monkeypatch):
    monkeypatch.setenv("COMSPEC", r"C:\Windows\cmd.exe")
    program = Path(r"C:\Program Files\qgis_process-qgis.bat")
    line = command_line(program, ["run", "SITES=a.gpkg|layername=b", "A=R&D", "B=%PATH% 5%", "C=D:\\", 'D=a"b', ""])
    assert line == (
        r'"C:\Windows\cmd.exe" /d /v:off /s /c ""C:\Program Files\qgis_process-qgis.bat" run '
        r'"SITES=a.gpkg|layername=b" "A=R&D" "B="^%"PATH"^%" 5"^% "C=D:\\" "D=a""b" """'
    )
    assert not set("|&<>") & set(re.sub('"[^"]*"', "", line.partition("/c ")[2][1:-1]))
    assert command_line(Path("/bin/qgis_process"), ["a|b"]) == ["/bin/qgis_process", "a|b"]
    with pytest.raises(AmpleError, match="line break"):
        command_line(program, ["A=1\n2"])


def test_windows_fonts_are_named_unless_the_user_has(monkeypatch):
    monkeypatch.delenv("QT_QPA_FONTDIR", raising=False)
    assert "QT_QPA_FONTDIR" not in launcher.profile_variables("profile")
    monkeypatch.setenv("WINDIR", "C:/Windows")
    assert launcher.profile_variables("profile")["QT_QPA_FONTDIR"] == "C:/Windows/Fonts"
    monkeypatch.setenv("QT_QPA_FONTDIR", "D:/Mine")
    assert launcher.profile_variables("profile")["QT_QPA_FONTDIR"] == "D:/Mine"


def test_the_plugin_is_enabled_where_macos_looks_too(tmp_path):
    launcher.QgisProfile(tmp_path)
    for folder in ("QGIS", "qgis.org"):
        for file in ("QGIS3.ini", "QGIS4.ini"):
            assert "ample=true" in (tmp_path / "profiles" / "default" / folder / file).read_text()


def test_osgeo4w_is_started_through_the_batch_file_of_the_running_qgis(tmp_path, monkeypatch):
    for name in ("apps/qgis-ltr/bin/qgis_process", "bin/qgis_process-qgis", "bin/qgis_process-qgis-ltr"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch(0o755)
    monkeypatch.setattr(launcher, "_has_qgis", lambda: False)
    monkeypatch.setenv("PATH", str(tmp_path / "apps/qgis-ltr/bin"))
    monkeypatch.setenv("OSGEO4W_ROOT", str(tmp_path))
    monkeypatch.setenv("QGIS_PREFIX_PATH", str(tmp_path / "apps/qgis-ltr"))
    assert launcher.program_to_type.__wrapped__() == str(tmp_path / "bin/qgis_process-qgis-ltr")


def test_the_program_of_a_copied_command_starts_here(tmp_path):
    program = shutil.which(launcher.program_to_type(), path=os.defpath)
    environment = {**os.environ, **launcher.profile_variables(tmp_path)}
    assert subprocess.run([program, "--help"], env=environment, capture_output=True).returncode == 0


def test_qgis_4_is_told_the_raster_formats():
    assert AmpleProvider().supportedOutputRasterLayerFormatAndExtensions() == [("GTiff", "tif"), ("GTiff", "tiff")]
