"""An exception in the user's terms."""

from cyclopts import CycloptsError

from moojax.errors import MoojaxError
from moojax.processes.tracebacks import users_line


def explain(error: Exception) -> str | None:
    """What went wrong, with the user's line if their code is involved. None for a fault of moojax's own."""
    if isinstance(error, CycloptsError):
        return " ".join(str(error).split())
    if isinstance(error, SyntaxError) and error.filename:
        code = (error.text or "").strip()
        return f"SyntaxError: {error.msg}\n  {error.filename}, line {error.lineno}\n    {code}"
    line = users_line(error)
    first_line = next(iter(str(error).splitlines()), "")
    if isinstance(error, MoojaxError):
        message = " ".join(str(error).splitlines())
    elif isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in first_line:
        message = "Out of memory. Use a smaller pop_size, fewer runs, or keep less of each."
    elif line is not None:
        advice = [note for note in getattr(error, "__notes__", ()) if note.startswith("moojax")]
        message = " ".join([f"{type(error).__name__}: {first_line}", *advice])
    elif isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}." if error.filename else first_line
    elif type(error).__name__ in ("BrokenProcessPool", "KilledWorker"):
        message = "A worker process died. Finished work is saved: the same command continues from there."
    else:
        return None
    return message if line is None else f"{message}\n  {line.filename}, line {line.lineno}\n    {line.line}"
