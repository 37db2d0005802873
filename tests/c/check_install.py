"""What an installation of libvwishart exports, and the ways of linking with it."""

import os
import re
import subprocess

from c_programs import HERE, PREFIX, STRICT, flags, run

EXAMPLES = HERE.parents[1] / "examples"
LIBRARY = PREFIX / "lib" / "libvwishart.so"


def symbols(*arguments):
    lines = run("nm", "--format=posix", *arguments).splitlines()
    return {line.split()[0].split("@")[0] for line in lines if len(line.split()) > 1 and line.split()[1] != "A"}


def test_it_needs_no_python_and_exports_only_its_interface():
    header = (PREFIX / "include" / "vwishart.h").read_text()
    declared = set(re.findall(r"VW_API [^(]*?(vw_\w+)\(", header))
    archive = LIBRARY.with_suffix(".a")
    assert symbols("-D", "--defined-only", LIBRARY) == symbols("-g", "--defined-only", archive) == declared
    assert "python" not in run("ldd", LIBRARY).lower()
    assert not [name for name in symbols(LIBRARY) | symbols(archive) if re.match("_*Py", name)]
    assert "libvwishart.so.0]" in run("readelf", "-d", LIBRARY)
    assert not symbols("-u", archive) & {"printf", "fprintf", "puts", "abort", "exit", "lgamma"}
    # Zero-initialised data would be global state, or a Cython variable that nothing has set.
    assert not [line for line in run("nm", archive).splitlines() if re.search(r" [bBdD] __pyx", line)]


def test_every_export_has_a_test(tmp_path):
    run("cc", "-r", *HERE.glob("*.c"), "-Wl,-z,muldefs", "-o", tmp_path / "all.o", f"-I{PREFIX / 'include'}")
    assert not symbols("-D", "--defined-only", LIBRARY) - symbols("-u", tmp_path / "all.o")


def test_examples_run_in_an_empty_environment_and_as_plug_ins(tmp_path):
    run("cc", HERE / "loader.c", "-o", tmp_path / "loader", "-ldl")
    run("cc", *STRICT, EXAMPLES / "c" / "transform.c", "-o", tmp_path / "transform", *flags(PREFIX))
    run("cmake", "-S", EXAMPLES / "cpp", "-B", tmp_path / "cpp", f"-DCMAKE_PREFIX_PATH={PREFIX}")
    run("cmake", "--build", tmp_path / "cpp")
    programs = {
        ("cc", "c/transform.c", "0.50066443"): ["transform"],
        ("c++", "cpp/smile.cpp", "12.41974"): ["cpp/smile", "cpp/smile_static"],
    }
    for (compiler, source, text), built in programs.items():
        run(compiler, "-shared", "-fPIC", EXAMPLES / source, "-o", tmp_path / "plugin.so", *flags(PREFIX))
        assert text in run(tmp_path / "loader", tmp_path / "plugin.so", env={})
        assert all(text in run(tmp_path / program, env={}) for program in built)


def test_the_manuals_commands_give_a_running_program(tmp_path):
    """From the point where the library is installed."""
    (tmp_path / "install").symlink_to(PREFIX)
    commands = re.findall(r"```sh\n(.*?)```", (HERE.parents[1] / "docs" / "embedding.md").read_text(), re.DOTALL)
    env = {"PATH": os.environ["PATH"], "VWISHART": str(HERE.parents[1])}
    assert "0.50066443" in run("bash", "-ec", f"cd {tmp_path}\n{commands[-1]}", env=env)


def test_a_fully_static_program_runs(tmp_path):
    run("cc", "-static", EXAMPLES / "c" / "transform.c", "-o", tmp_path / "static", *flags(PREFIX, "--static"))
    assert "0.50066443" in run(tmp_path / "static", env={})


def test_cmake_refuses_the_static_library_without_its_lapack(tmp_path):
    command = ["cmake", "-S", EXAMPLES / "cpp", "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={PREFIX}"]
    nowhere = [f"-DCMAKE_FIND_ROOT_PATH={tmp_path}", "-DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY"]
    result = subprocess.run([*command, *nowhere], capture_output=True, text=True)
    assert result.returncode != 0 and "needs LAPACK" in result.stdout


def test_the_packages_follow_an_absolute_libdir_and_a_pkg_config_name(tmp_path):
    (tmp_path / "house-lapack.pc").write_text("Name: h\nDescription: h\nVersion: 1\nLibs: -lopenblas\n")
    options = ["-Dlapack=house-lapack", f"-Dpkg_config_path={tmp_path}", "-Dc_library=true"]
    folders = ["--prefix", tmp_path / "prefix", "--libdir", tmp_path / "elsewhere" / "lib"]
    run("meson", "setup", tmp_path / "build", HERE.parents[1], *options, *folders)
    written = tmp_path / "build" / "src" / "capi"
    assert run("pkg-config", "--static", "--libs", written / "vwishart.pc").split()[:3] == [
        f"-L{tmp_path / 'elsewhere' / 'lib'}",
        "-lvwishart",
        "-lopenblas",
    ]
    assert str(tmp_path / "prefix" / "include") in (written / "vwishartConfig.cmake").read_text()
