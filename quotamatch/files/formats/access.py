"""Why the system refuses a file, in words that say what to do."""

from quotamatch.errors import InputError

# Windows' ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION.
_IN_USE = (32, 33)


def refusal(verb: str, path: object, error: OSError) -> InputError:
    """`verb` is read or write. Most calls on Windows report a file that Excel holds as a mere lack of permission."""
    if getattr(error, "winerror", None) in _IN_USE:
        cause = "it is open in Excel or another program. Close it there and try again"
    elif isinstance(error, PermissionError):
        cause = (
            "permission is denied. If it is open in Excel or another program, close it there and try again. "
            f"If not, check that you may {verb} it"
        )
    else:
        cause = error.strerror or str(error)
    return InputError(f"Cannot {verb} {path}: {cause}.")
