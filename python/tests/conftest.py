import pytest

import tfha
from decks import DIVIDER, LOW_PASS


@pytest.fixture
def low_pass() -> tfha.Circuit:
    return tfha.loads(LOW_PASS, forward="builtin", tol=1e-4)


@pytest.fixture
def divider() -> tfha.Circuit:
    return tfha.loads(DIVIDER, forward="builtin")
