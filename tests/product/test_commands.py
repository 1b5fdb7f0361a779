import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lyapunov.bundled import find_papers

ROOT = Path(__file__).parents[2]


def claims(done):
    return {claim["label"]: claim for audit in json.loads(done.out)["audits"] for claim in audit["claims"]}


def test_json_has_the_keys_of_the_contract(sir, command):
    done = command("check", sir.name, "--json")
    report = json.loads(done.out)
    assert (done.status, report["format"], report["errors"]) == (0, 1, [])
    assert (report["audits"][0]["file"], report["audits"][0]["title"]) == ("sir.audit", "SIR with births")
    slip = claims(done)["a slip"]
    assert (slip["line"], slip["verdict"], slip["expected"], slip["failed_step"]) == (11, "refuted", "refuted", 2)
    assert {"beta", "mu", "gamma"} <= set(slip["counterexample"])
    assert {"relies_on", "correction", "lyapunov_function", "seconds", "witness", "notes", "tables"} <= set(slip)
    assert slip["cross_check"]["agrees"] is True
    assert claims(done)["theorem"]["decomposition"]


def test_an_unexpected_verdict_is_status_1_and_is_listed_last(sir, command):
    sir.write_text(sir.read_text().replace(" expect refuted", ""))
    done = command("check", sir.name)
    assert done.status == 1
    assert "step 2 of 2" in done.out
    assert done.out.splitlines()[-1] == '  sir.audit:11: "a slip" is refuted, expected proved'


def test_comments_stay_private_unless_asked_for(sir, command):
    sir.write_text(sir.read_text().replace('claim "a slip"', '# apart\n\n# The theorem\n# survives.\nclaim "a slip"'))
    assert "survives" not in command("check", sir, "--json").out
    notes = claims(command("check", sir, "--json", "--comments"))["a slip"]["notes"]
    assert notes[-1] == "The auditor's comment: The theorem survives."


def test_a_bad_file_spoils_no_other(sir, command):
    Path("bad.audit").write_text('parameters a\nclaim "c": a = undeclared\n')
    Path(".venv").mkdir()
    Path(".venv/hidden.audit").write_text("not read")
    done = command("check", ".", sir, "--json", "--only", "R0")
    assert done.status == 2
    assert done.err.startswith("bad.audit:2:16: ")
    report = json.loads(done.out)
    assert [len(audit["claims"]) for audit in report["audits"]] == [1]
    assert [(error["file"], error["line"]) for error in report["errors"]] == [("bad.audit", 2)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check missing.audit", "missing.audit:1:1: "),
        ("check blank.audit", "blank.audit:1:1: "),
        ("check model.audit", "model.audit:1:1: there is no claim"),
        ("check empty", "empty:1:1: this folder holds no"),
        ("check sir.audit --only slip", 'did you mean "a slip"?'),
        ("check sir.audit --jobs 0", "not a whole number above 0"),
        ("check sir.audit --timeout nan", "not a number of seconds"),
        ("check sir.audit --html empty", "empty: this is a folder"),
        ("check model.audit --html sir.audit", "sir.audit: this is the name of an audit file"),
        ("check sir.audit --latex model.audit/out.tex", "model.audit: this is not a folder"),
        ("check sir.audit --certificates model.audit", "model.audit: this is not a folder"),
        ("replay sir.audit nowhere", "nowhere:1:1: there is no such folder"),
        ("papers nobody", "liu-zhang"),
        ("chekc sir.audit", "invalid choice"),
        ("", "commands:"),
    ],
)
def test_unusable_input_is_status_2(sir, command, arguments, message):
    Path("blank.audit").write_text("")
    Path("model.audit").write_text("parameters a\nX' = -a*X\n")
    Path("empty").mkdir()
    done = command(*arguments.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_help_and_the_pytest_plugin_import_nothing_heavy():
    script = (
        "import sys, lyapunov.pytest_plugin\nfrom lyapunov.cli import main\nmain([])\n"
        "print(*sorted({'sympy', 'numpy', 'flint', 'matplotlib', 'rich', 'lark'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "\n"
    assert all(name in done.stderr for name in ("check", "papers", "replay", "notebook", "roots", "analyze"))


def test_files_are_grouped_by_paper_and_chosen_by_prefix():
    papers = ["djillali-alcohol", "fang-age", "fang-two-delays", "liu-zhang", "memarbashi-education"]
    assert {name: files[0].stem for name, files in find_papers().items()} == {name: name for name in papers}
    assert list(find_papers(["Fang"])) == papers[1:3]
    assert [file.name for file in find_papers(["liu-zhang.audit"])["liu-zhang"]] == ["liu-zhang.audit"]


def test_copying_the_papers_never_replaces_an_edit(sir, command):
    assert command("papers", "liu", "--copy", "mine").status == 0
    assert command("papers", "liu", "--copy", "mine").status == 0
    bundled = find_papers(["liu"])["liu-zhang"]
    assert {f.name: f.read_bytes() for f in Path("mine").iterdir()} == {f.name: f.read_bytes() for f in bundled}
    Path("mine/liu-zhang.audit").write_text("edited")
    done = command("papers", "--copy", "mine")
    assert done.status == 2 and "nothing was copied" in done.err
    assert Path("mine/liu-zhang.audit").read_text() == "edited"


def test_papers_runs_from_a_built_wheel_in_an_empty_folder(tmp_path):
    source, site, empty = tmp_path / "source", tmp_path / "site", tmp_path / "empty"
    for package in ("lyapunov", "characteristic"):
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    empty.mkdir()

    def run(*arguments):
        environment = {"PYTHONPATH": str(site), "HOME": str(tmp_path)}
        done = subprocess.run(arguments, cwd=empty, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    [wheel] = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "--target", site, wheel)
    assert run(sys.executable, "-c", "import lyapunov; print(lyapunov.__file__)").startswith(str(site))
    assert run(sys.executable, "-m", "lyapunov", "--version").startswith("lyapunov 0.")
    shown = run(site / "bin" / "lyapunov", "papers", "--only", "(3.3)", "--html", "out.html", "--no-plots")
    assert "liu-zhang.audit:" in shown and "fang-two-delays.audit:" in shown
    assert "Every verdict is as expected" in shown and "Left out of this audit" in shown
    assert "<math" in (empty / "out.html").read_text()
