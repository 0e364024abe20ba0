"""What a model sends back is data, whatever it holds."""

import pytest

from pfail_workers.errors import WorkerTrouble
from tests.workers.studies import couple


def test_a_pickle_from_a_model_is_never_loaded(tmp_path):
    script = f"""
        import gc, os
        from multiprocessing.connection import Connection

        class Marker:
            def __reduce__(self):
                return os.mkdir, ({str(tmp_path / "loaded")!r},)

        def f(x):
            next(each for each in gc.get_objects() if isinstance(each, Connection)).send(Marker())
            return {{"y": x}}
    """
    with pytest.raises(WorkerTrouble, match="not its own"):
        couple(tmp_path, {"python": "m.py:f"}, {"m.py": script}).run(1.0)
    assert not (tmp_path / "loaded").exists()
