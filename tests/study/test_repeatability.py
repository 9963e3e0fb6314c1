"""A study gives the rows that its code and data give now, however and wherever it is run."""

import importlib
import shutil
import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from support import read_csv, write

import evoctl
from evoctl.api.study import plan_of
from evoctl.components import Evaluations, Function, Static
from evoctl.execution.local import dismiss_idle_workers
from evoctl.execution.parcels import Packer
from evoctl.store.database import Store

pytestmark = pytest.mark.filterwarnings("ignore:.*interpreted")

HEAD = """
import attrs, functools, importlib, pathlib, random, threading, numpy as np, evoctl
HERE = pathlib.Path(__file__).parent
"""
STUDY = """
runs = 4
termination = { type = "evaluations", limit = 150 }
[problems.p]
type = "lab.mine:P"
n = 4
[algorithms.a]
[algorithms.b]
controller = { type = "static", p = 0.3 }
"""
PROBLEM = """
@attrs.frozen
class P(evoctl.Problem):
    def evaluate(self, x): return print(end="") or np.sum(self.w * x)
"""
CACHED = PROBLEM + "    @functools.cached_property\n    def w(self): return {}\n"
LAZY = PROBLEM + "    @property\n    def w(self): return {}\n"


@pytest.fixture(autouse=True, scope="module")
def _workers_do_not_compile():
    with pytest.MonkeyPatch.context() as patch:
        dismiss_idle_workers()
        patch.setenv("NUMBA_DISABLE_JIT", "1")
        yield
        dismiss_idle_workers()


@pytest.fixture(autouse=True)
def _lab(folder, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    Path("lab").mkdir()
    write("lab/__init__.py", "")
    write("s.toml", STUDY)


def run(study="s.toml", out="out", jobs=1, **options):
    evoctl.run_study(study, out, jobs=jobs, report=False, quiet=True, **options)
    return None if options else read_csv(f"{out}/runs.csv")


def best(*arguments, **options):
    return {float(row["best_fitness"]) for row in run(*arguments, **options)}


def merged(out="shards"):
    for shard in (1, 2):
        run(out=out, shard=(shard, 2))
    evoctl.merge(out, report=False)
    return read_csv(f"{out}/runs.csv")


def stored(out="out"):
    store = Store(Path(out))
    count = store.count_runs()
    store.close()
    return count


INSTANCES = {
    "cached": CACHED.format("np.random.rand(self.n)"),
    "Python's": CACHED.format("random.random()"),
    "factory": PROBLEM + "    w: object = attrs.Factory(lambda: np.random.rand(4))",
    "post-init": PROBLEM
    + "    def __attrs_post_init__(self): object.__setattr__(self, 'w', np.random.rand(4))",
    "on import": "W = np.random.rand(4)" + LAZY.format("W"),
    "a module's generator": "R = np.random.default_rng(1)" + CACHED.format("R.random(4)"),
    "cached function": "@functools.cache\ndef w(n): return np.random.rand(n)" + LAZY.format("w(4)"),
    "helper": "class H:\n @functools.cached_property\n def v(self): return np.random.rand(4)"
    + "\nh = H()"
    + LAZY.format("h.v"),
    "unpicklable": CACHED.replace("self.w *", "self.w[0] *").format(
        "np.random.rand(4), threading.Lock()"
    ),
    "large": CACHED.replace("self.w *", "self.w[:4] *").format("np.random.rand(10**5)"),
}


@pytest.mark.parametrize("name", INSTANCES)
def test_every_algorithm_worker_and_shard_meets_one_instance(name):
    write("lab/mine.py", HEAD + INSTANCES[name])
    assert len(best()) == 1
    assert run() == merged() == run(out="pool", jobs=2)
    assert stored() == 8


@pytest.mark.parametrize("name", ["cached", "factory", "post-init", "on import"])
def test_an_instance_without_a_seed_is_shared_and_pointed_out(name):
    write("lab/mine.py", HEAD + INSTANCES[name].replace("rand(", "default_rng().random("))
    with pytest.warns(evoctl.EvoctlWarning, match="Give each generator a seed"):
        assert len(best(jobs=2)) == 1


def test_a_large_array_is_sent_once(tmp_path):
    write("lab/mine.py", HEAD + INSTANCES["large"])
    packer = Packer(tmp_path)
    one, other = map(packer.pack, plan_of("s.toml").cells)
    assert one.arrays == other.arrays and len(one.content) < 10**5


@pytest.mark.parametrize(
    "noise",
    ["N = np.random", "N = np.random.default_rng(0)", "N = np.random.default_rng()", "N = random"],
)
def test_noise_is_each_runs_own(noise):
    write("lab/mine.py", f"{HEAD}{noise}\ndraw = N.random\ndef P(x): return draw()")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*other data")
        assert len(best()) == 8
    assert run() == merged() == run(out="pool", jobs=2)


@pytest.mark.parametrize(
    "body",
    [
        "from .constants import K",
        "from . import constants\n K = constants.K",
        "import lab.constants\n K = lab.constants.K",
        "K = importlib.import_module('lab.constants').K",
        "K = getattr(importlib.import_module(f'lab.{NAME}'), 'K')",
        "K = importlib.import_module('lab.CONSTANTS'.lower()).K",
    ],
)
def test_a_module_that_is_imported_in_a_run_is_edited(body):
    write("lab/mine.py", f"{HEAD}NAME = 'constants'\ndef P(x):\n {body}\n return K * x.sum()")
    for k in (2, 3, 3):
        write("lab/constants.py", f"K = {k}\n")
        assert best() == {4 * k}
    assert stored() == 16


READERS = {
    "on import": "W = np.loadtxt(HERE / 'w.txt')" + LAZY.format("W"),
    "in set-up": CACHED.format("np.loadtxt('lab/w.txt')"),
    "in a run": LAZY.format("float((HERE / 'w.txt').read_text())"),
    "once in a run": "@functools.lru_cache\ndef w(): return np.loadtxt(HERE / 'w.txt')"
    + LAZY.format("w()"),
    "into a global": "W = None\ndef w():\n global W\n"
    " if W is None: W = np.loadtxt('lab/w.txt')\n return W"
    + LAZY.format("W if W is not None else w()"),
}


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("name", READERS)
def test_a_data_file_is_edited_and_changed_back(name, jobs):
    write("lab/mine.py", HEAD + READERS[name])
    write("lab/w.txt", "2\n")
    study = evoctl.load_study("s.toml")
    for text, count in (("2\n", 8), ("3\n", 16), ("2\r\n", 16)):
        Path("lab/w.txt").write_bytes(text.encode())
        assert best(study, jobs=jobs) == {4 * float(text)}
        assert stored() == count


def test_shards_that_read_different_data_do_not_merge():
    write("lab/mine.py", HEAD + READERS["in a run"])
    write("lab/w.txt", "2")
    merged()
    write("lab/w.txt", "3")
    run(out="shards", shard=(1, 2))
    with pytest.raises(evoctl.InputError, match=r"different versions of lab/w\.txt"):
        evoctl.merge("shards")
    assert {row["best_fitness"] for row in merged()} == {"12"}


def test_a_folder_is_moved_with_its_data_and_its_log(tmp_path_factory, monkeypatch):
    log = "def log():\n with open(HERE / 'log', 'a') as file: file.write('.')\n"
    write("lab/mine.py", HEAD + log + LAZY.format("log() or float((HERE / 'w.txt').read_text())"))
    write("lab/w.txt", "2")
    rows = run()
    monkeypatch.chdir(shutil.copytree(".", tmp_path_factory.mktemp("new") / "place"))
    assert run() == rows and stored() == 8
    write("lab/w.txt", "3")
    assert best() == {12}


def test_a_study_object_follows_its_module_and_its_file():
    write("lab/mine.py", HEAD + LAZY.format(1))
    study = evoctl.load_study("s.toml")
    write("lab/mine.py", HEAD + LAZY.format(2))
    assert best(study) == {8}
    write("s.toml", STUDY.replace("n = 4", "n = 3"))
    assert best(study) == {6}


@pytest.fixture
def imported(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    yield lambda source: write("notebook.py", HEAD + source) and importlib.import_module("notebook")
    del sys.modules["notebook"]


def study_of(problem):
    return evoctl.Study({"p": problem}, {"a": Static()}, runs=2, termination=Evaluations(limit=150))


@pytest.mark.parametrize(
    "source",
    [LAZY.format("K"), CACHED.format("K"), "w = functools.cache(lambda: K)" + LAZY.format("w()")],
)
def test_a_study_object_follows_a_global(imported, source):
    module = imported("K = 1\n" + source)
    study = study_of(module.P(n=4))
    assert best(study) == {4}
    module.K = 2
    assert best(study) == best(study, "pool", jobs=2) == {8}


def test_memos_and_logs_of_earlier_runs_change_no_key(imported):
    module = imported("""
MEMO, SEEN = {}, []
def f(x):
    SEEN.append(x)
    if x.tobytes() not in MEMO:
        MEMO[x.tobytes()] = x.sum()
    return MEMO[x.tobytes()]""")
    assert run(study_of(Function(n=4, function=module.f))) == run(
        study_of(Function(n=4, function=module.f))
    )
    assert stored() == 2 and len(module.SEEN) == 300


def test_single_runs_meet_the_studys_instance(imported):
    problem = imported(INSTANCES["cached"]).P(n=4)
    algorithm = evoctl.Algorithm(termination=Evaluations(limit=150))
    found = {evoctl.run(problem, algorithm, seed=seed).best_fitness for seed in (1, 2)}
    assert np.allclose([*found], [*best(study_of(problem))]) and len(found) == 1


def test_an_iterator_that_cannot_be_copied_is_pointed_out():
    write("lab/mine.py", "T = (t for t in range(9999))\ndef P(x): return next(T)")
    with pytest.warns(evoctl.EvoctlWarning, match="cannot be wound back"):
        evoctl.load_study("s.toml")


def test_a_transformation_that_draws_is_fitted_once():
    source = """
@attrs.frozen
class Some(evoctl.BitTransformation):
    mask: object = None
    def fit(self, n): return attrs.evolve(self, mask=np.random.rand(n) < 0.5)
    def apply(self, x, y): y[:] = x * self.mask
"""
    write("lab/mine.py", HEAD + source + LAZY.format("2 ** np.arange(4)"))
    write("s.toml", STUDY.replace("n = 4", 'n = 4\ntransformations = ["lab.mine:Some"]'))
    assert len(best()) == 1
    assert run() == merged() == run(out="pool", jobs=2)


@pytest.mark.parametrize("name", ["in set-up", "in a run", "once in a run", "into a global"])
def test_a_study_object_follows_a_file(imported, name):
    write("lab/w.txt", "2")
    study = study_of(imported(READERS[name].replace("'w.txt", "'lab/w.txt")).P(n=4))
    assert best(study) == {8}
    write("lab/w.txt", "3")
    assert best(study) == {12}


def test_workers_see_a_changed_variable(imported, monkeypatch):
    study = study_of(imported("import os" + LAZY.format("int(os.getenv('WEIGHT'))")).P(n=4))
    for weight in (2, 3):
        monkeypatch.setenv("WEIGHT", str(weight))
        assert best(study, jobs=2) == {4 * weight}


def test_a_parameter_that_is_a_log_changes_no_key(imported):
    source = """
@attrs.frozen
class P(evoctl.Problem):
    seen: list = attrs.Factory(list)
    def evaluate(self, x):
        self.seen.append(x.sum())
        return x.sum()"""
    problem = imported(source).P(n=4, seen=(seen := []))
    assert run(study_of(problem)) == run(study_of(problem))
    assert stored() == 2 and len(seen) == 300
