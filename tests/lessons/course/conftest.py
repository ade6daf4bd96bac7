import os

import pytest

# Every sentence of a lesson must hold for any seed. VLAB_SEEDS=100 tries that many.
SEEDS = range(2, 2 + int(os.environ.get("VLAB_SEEDS", "1")))


@pytest.fixture(params=SEEDS)
def seed(request):
    return request.param
