"""The card in which a job tells the operator what to do."""

import threading
from collections.abc import Callable
from functools import partial

from pumpamp.bench.prompt import Prompt, Prompter
from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import Cancelled


class _Declinable(Prompter):
    declined: Prompt | None = None

    def ask(self, text: str) -> None:
        super().ask(text)
        if self.declined:
            self.declined = None
            raise Cancelled("The operator declined.")


class PromptCard:
    """Hidden until there is a prompt. A click answers only the prompt that the browser was showing.

    A prompt whose text is `optional` can also be declined, which raises `Cancelled` but stops nothing.
    """

    def __init__(self, tab: Tab, optional: Callable[[str], object] = lambda text: False) -> None:
        self._tab, self._page, self._optional = tab, tab.page, optional
        self._shown: tuple[_Declinable, Prompt] | None = None
        self._text = forms.words(styles={"white-space": "pre-wrap"})
        self.done = forms.Button(
            tab.guard(partial(self._answer, False)),
            label="Done, continue",
            description="The bench goes on at once, and the rotor may start.",
            variant="contained",
            margin=6,
        )
        self.decline = forms.Button(
            tab.guard(partial(self._answer, True)),
            label="Finish here",
            description="Change nothing on the rotor, and end with the result so far.",
            margin=6,
        )
        looks = {"visible": False, "css_classes": ["prompt"], "styles": {"border": "2px solid #e69f00"}}
        self.view = forms.card("Your turn", self._text, forms.row(self.done, self.decline), **looks)

    def prompter(self, cancel: threading.Event) -> Prompter:
        """For one job: hand its `ask` and the same `cancel` to `Station.claim`."""
        prompter: _Declinable = _Declinable(cancel, lambda _: self._tab.later(self._follow, prompter))
        return prompter

    def _follow(self, prompter: _Declinable) -> None:
        prompt = prompter.pending
        self._shown, self.view.visible = (prompter, prompt) if prompt else None, prompt is not None
        if prompt:
            self._text.object, self.decline.visible = as_html(prompt.text), bool(self._optional(prompt.text))
            self.done.token = self.decline.token = self.done.token + 1
            if self._tab.page != self._page:
                self._tab.say(f"The job on the {self._page.title()} page is waiting for you.", "warning")

    def _answer(self, declined: bool, token: object) -> None:
        if self._shown and token == self.done.token:
            prompter, prompt = self._shown
            self._shown, self.view.visible = None, False
            prompter.declined = prompt if declined else None
            prompter.confirm(prompt)
