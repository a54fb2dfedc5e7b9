"""Lets the objects that wrap the compiled part be pickled and copied."""

from typing import Any, ClassVar


class Compiled:
    """An object whose compiled members are left out of a pickle, and made again from the others.

    The others hold whole models, so the process that loads the pickle needs no weights file.
    """

    _compiled_members: ClassVar[tuple[str, ...]] = ("_tool",)

    def _compile(self) -> None:
        """Sets the compiled members."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in self._compiled_members
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()
