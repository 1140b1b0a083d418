import pytest

from tests.oracles import build


@pytest.fixture(params=[False, True], ids=["arrays", "formula"])
def make(kind, request):
    return lambda y, **options: build(kind, y, request.param, **options)
