import pytest


@pytest.fixture(autouse=True)
def pyplot():
    """Every figure is rendered before it is closed, since layout and text fail only then."""
    pytest.importorskip("matplotlib").use("Agg")
    from matplotlib import pyplot

    pyplot.close("all")
    yield pyplot
    try:
        for number in pyplot.get_fignums():
            pyplot.figure(number).draw_without_rendering()
    finally:
        pyplot.close("all")


@pytest.fixture
def refused(pyplot):
    def check(message, plot, *arguments, error=ValueError, **options):
        with pytest.raises(error, match=message):
            plot(*arguments, **options)
        assert not pyplot.get_fignums()

    return check


@pytest.fixture
def literal():
    """The strings of these texts, none of which may be read as a formula."""

    def strings(texts):
        assert not any(text.get_parse_math() for text in texts)
        return [text.get_text() for text in texts]

    return strings
