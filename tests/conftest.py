import matplotlib
import pytest

import dygraph
from dygraph.cli import main
from dygraph.core.runtime import jit

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def rochdale():
    return dygraph.learn_graph("rochdale")


@pytest.fixture(scope="session")
def households():
    """Rochdale as one row for each household."""
    table = dygraph.datasets.load_rochdale()
    rows = table.loc[table.index.repeat(table["count"])].drop(columns="count")
    return rows.sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.fixture(scope="session")
def mixed():
    """Twelve variables of two to four levels, with no ties among any variable's levels."""
    levels = {"x0": 3, "x1": 4, "x2": 3}
    simulation = dygraph.simulate(12, 1501, levels=levels, higher_order=0.5, random_state=3)
    assert all(simulation.data[name].value_counts().is_unique for name in simulation.data)
    return simulation


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def one_signature_for_each_kernel():
    """Held after every test: a second signature would cost users a compilation in a later run."""
    yield
    assert not {own.__name__: own.signatures for own in jit.kernels if len(own.signatures) > 1}
