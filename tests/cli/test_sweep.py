import pytest

import moojax as mj
from moojax.cli import main
from tests.support import SMALL, assert_same_bits

pytestmark = pytest.mark.xdist_group("cli")
STUDY = """\
problems = [{name = "bnh", label = "Träger"}]
algorithms = [{name = "nsga2", pop_size = 12}]
seeds = 2
generations = 5

[grid]
mutation.eta = [5, 20]
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return main(["sweep", "study.toml", *options]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_study_file_is_the_same_sweep_however_it_was_saved(sweep, encoding, newline):
    assert sweep(STUDY.replace("\n", newline).encode(encoding))[0] == 0
    expected = mj.sweep({"Träger": "bnh"}, SMALL, grid={"mutation.eta": [5, 20]}, seeds=2, generations=5)
    assert_same_bits(mj.load("study.nc"), expected)


def test_a_dry_run_counts_and_writes_nothing(sweep, tmp_path):
    text = STUDY + '[sample]\nmethod = "sobol"\nn = 8\nfactors.crossover.rate = {low = 0.5, high = 1}\n'
    code, out, _ = sweep(
        text + "[[configurations]]\npop_size = 5\n[[configurations]]\npop_size = 6\n", "--dry-run"
    )
    assert code == 0
    assert out.splitlines()[:3] == ["runs: 64", "configurations: 32", "compilations: 2"]
    assert "memory: about" in out
    assert "disk: about" in out
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds =", "seed =", "Unknown key 'seed'. Did you mean 'seeds'?"),
        ("seeds = 2", 'seeds = "2"', "'seeds' must be a count or a list"),
        ("generations = 5", "generations = true", "'generations' must be a whole number"),
        ("[5, 20]", "[]", "'mutation.eta' has an empty list"),
        ("[5, 20]", "5", "'mutation.eta' needs a list"),
        ("[5, 20]", '["big"]', "mutation.eta: eta must be a number"),
        ("mutation.eta", "mutation.etta", "Did you mean 'mutation.eta'?"),
        ("mutation.eta = [5, 20]", "seeds = 3", "'seeds' is under [grid]"),
        ("mutation.eta = [5, 20]", "history = 3", "'history' is under [grid]"),
        ("seeds = 2", "pop_size = 20", "pop_size belongs to an algorithm"),
        ("pop_size", "popsize", "algorithms: Unknown NSGA2 option 'popsize'"),
        ('[{name = "bnh", label = "Träger"}]', "[]", "'problems' is an empty list"),
        ('name = "bnh", ', "", "Each of 'problems' must be"),
        ("[grid]", "[sample]\nn = 3\n[grid]", "'sample.factors' is missing"),
        ("seeds = 2", "seeds = ", "line 3"),
    ],
)
def test_a_mistake_names_its_key(sweep, old, new, message):
    code, _, err = sweep(STUDY.replace(old, new))
    assert code == 2
    assert message in err
    assert len(err.splitlines()) == 1
