"""What vlab raises, and the warnings that its results carry."""

from __future__ import annotations


class VlabError(Exception):
    """Base of every error that vlab raises on purpose. Its message is meant for the user."""


class InputError(VlabError, ValueError):
    """An argument or a file cannot be used. The message names the cause and the way out."""


class Notice(str):
    """A warning on a result: a sentence for people, with a `kind` that programs can test."""

    kind: str

    def __new__(cls, kind: str, text: str) -> Notice:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice

    def __reduce__(self) -> tuple[type[Notice], tuple[str, str]]:
        return Notice, (self.kind, str(self))
