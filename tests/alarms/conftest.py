import pytest

from tests.alarms.watching import Watch


@pytest.fixture
def watch(tmp_path):
    return Watch(tmp_path)
