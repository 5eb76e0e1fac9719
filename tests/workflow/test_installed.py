"""battopf installed outside the checkout, from a wheel and from a git URL.

Each new environment borrows its dependencies from this one, so that nothing is downloaded.
.ci/try-installs does the same with dependencies of its own.
"""

import json
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.workflow.project import WORKFLOW, copy_checkout

PIP = (sys.executable, "-m", "pip")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    copy_checkout(folder, (*WORKFLOW, "pyproject.toml", "README.md", "LICENSE", ".gitignore"))
    return folder


def wheel_of(source):
    call(*PIP, "wheel", *OFFLINE, ".", cwd=source)
    return str(next(source.glob("*.whl")))


def git_url_of(source):
    for command in (["init"], ["add", "."], ["commit", "--message=All"]):
        call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize(("package_of", "study"), [(wheel_of, "polish_paper_T2"), (git_url_of, "case9")])
def test_init_then_run_builds_the_report_once(tmp_path, source, package_of, study):
    environment, mine = tmp_path / "environment", tmp_path / "mine"
    venv.create(environment, symlinks=True)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python, battopf = environment / "bin/python", environment / "bin/battopf"
    call(
        *PIP, "--python", python, "install", "--ignore-installed", *OFFLINE, package_of(source), cwd=tmp_path
    )
    source.rename(tmp_path / "gone")

    call(battopf, "init", "mine", cwd=tmp_path)
    run = (battopf, "run", "-j8", f"results/{study}/report.html")
    assert str(packages / "battopf/_workflow") in call(*run, cwd=mine)
    summary = json.loads((mine / "results" / study / "summary.json").read_text())
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert (mine / run[-1]).is_file()
    assert "Nothing to be done" in call(*run, cwd=mine)
