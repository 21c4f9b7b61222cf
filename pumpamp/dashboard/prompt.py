"""The card in which a job tells the operator what to do."""

import threading

from pumpamp.bench.prompt import Prompt, Prompter
from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.tab import Tab


class PromptCard:
    """Hidden until there is a prompt. A click confirms only the prompt that the browser was showing."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._page = tab, tab.page
        self._shown: tuple[Prompter, Prompt] | None = None
        self._text = forms.words(styles={"white-space": "pre-wrap"})
        self.button = forms.Button(
            tab.guard(self._confirm),
            label="Done, continue",
            description="The bench goes on at once, and the rotor may start.",
            variant="contained",
            margin=6,
        )
        looks = {"visible": False, "css_classes": ["prompt"], "styles": {"border": "2px solid #e69f00"}}
        self.view = forms.card("Your turn", self._text, self.button, **looks)

    def prompter(self, cancel: threading.Event) -> Prompter:
        """For one job: hand its `ask` and the same `cancel` to `Station.claim`."""
        prompter: Prompter = Prompter(cancel, lambda _: self._tab.later(self._follow, prompter))
        return prompter

    def _follow(self, prompter: Prompter) -> None:
        prompt = prompter.pending
        self._shown, self.view.visible = (prompter, prompt) if prompt else None, prompt is not None
        if prompt:
            self._text.object = as_html(prompt.text)
            self.button.token += 1
            if self._tab.page != self._page:
                self._tab.say(f"The {self._page.title()} page waits for you: {prompt.text}", "warning")

    def _confirm(self, token: object) -> None:
        if self._shown and token == self.button.token:
            prompter, prompt = self._shown
            self._shown, self.view.visible = None, False
            prompter.confirm(prompt)
