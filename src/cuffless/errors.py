"""The errors that a user can act on."""


class CufflessError(Exception):
    """A problem with the user's input. Its one-line message names the cause and the remedy."""


class Unavailable(CufflessError):
    """The data lack what an analysis needs. The book shows the message in place of the rest."""
