import subprocess
import sys
from pathlib import Path

from tests.support import cli

ROOT = Path(__file__).parent.parent


def test_the_wheel_works_from_any_folder(tmp_path):
    def run(*command, **environment):
        options = {"cwd": tmp_path, "env": cli.ENVIRONMENT | environment, "text": True}
        return subprocess.check_output(command, **options)

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    [wheel], site = tmp_path.glob("*.whl"), tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--target", site, wheel)

    installed = {"PYTHONPATH": str(site)}
    assert "CONTRACTED" in run(site / "bin" / "spb-gateway", "demo", **installed)
    # The migrations are files that nothing imports, so a wheel could lack them unnoticed.
    script = (
        "import pathlib, schemas, gateway.store.store as s\n"
        "with s.open_store(pathlib.Path('new.db'), '', writer=True):\n"
        "    print(s.__file__, schemas.__file__, sep='\\n')"
    )
    paths = run(sys.executable, "-c", script, **installed).splitlines()
    assert [Path(path).is_relative_to(site) for path in paths] == [True, True]
