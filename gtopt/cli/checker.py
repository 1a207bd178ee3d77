import inspect

from gtopt.proof import checker


def command() -> None:
    """Print the certificate checker: one file, which needs only Python."""
    print(inspect.getsource(checker), end="")
