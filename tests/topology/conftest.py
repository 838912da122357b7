import pytest

from snfr_ryu.errors import InputError
from snfr_ryu.topology import load


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a file name, and load that."""

    def read(name, content, suffix=""):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(f"{path}{suffix}")

    return read


@pytest.fixture
def refusal(read):
    """The message with which a file is refused, which must be one line that names the file."""

    def refusal(name, content, suffix=""):
        with pytest.raises(InputError) as caught:
            read(name, content, suffix)
        message = str(caught.value)
        assert f"{name}: " in message
        assert "\n" not in message
        return message

    return refusal


@pytest.fixture
def costs():
    """A network's links as (name, name, cost)."""
    return lambda net: [(net.name_of(x.a), net.name_of(x.b), x.cost) for x in net.links]
