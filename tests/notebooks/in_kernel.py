"""Checks that run in a notebook's kernel, after its last cell."""

import doctest

import panel as pn


def check(namespace, examples):
    """Work the answers, move every widget to both ends, and print each table for the test to read."""
    answers = doctest.DocTestParser().get_doctest(examples, dict(namespace), "answers", None, 0)
    report = []
    assert not doctest.DocTestRunner().run(answers, out=report.append).failed, "".join(report)

    shown = namespace["Out"].values()
    views = [view for view in shown if isinstance(view, pn.Column)]
    assert views, "The notebook has no live plot."
    for view in views:
        _move_widgets(view)
    print(*(table.object for table in shown if isinstance(table, pn.pane.Markdown)))


def _move_widgets(view):
    for widget in view[0]:
        first = widget.value
        ends = widget.values if hasattr(widget, "values") else (widget.start, widget.end)
        seen = {_state(view)}
        for end in ends:
            widget.value = end
            assert "Not drawn" not in view[-1].value, view[-1].value
            seen.add(_state(view))
        widget.value = first
        assert len(seen) > 1, f"{widget.label} changes no plot."


def _state(view):
    renderers = (each for pane in view.select(pn.pane.Bokeh) for each in pane.object.renderers)
    return tuple(column.tobytes() for each in renderers for column in each.data_source.data.values())
