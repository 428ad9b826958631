"""Keep one copy of the data on every Dask worker. Imported only when Dask is in use."""

from distributed import WorkerPlugin


class SharedData(WorkerPlugin):
    """Unlike scattered data, a plugin also reaches workers that join or restart later."""

    def __init__(self, shared: object):
        self.shared = shared
