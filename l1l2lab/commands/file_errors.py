"""What to tell the user when the system refuses to read or write a file."""

import errno

_PERMISSION = (
    "Check the permissions of the file and its folder, close any program that has it open, or "
    "choose another place."
)
_PATH = "Check the path."
_REMEDIES = {
    errno.ENOSPC: "The disk is full. Free some space, or write to another disk.",
    errno.EDQUOT: "Your share of the disk is used up. Delete files, or write to another disk.",
    errno.EFBIG: "The file passes a limit on size. Raise the limit, or write to another disk.",
    errno.EROFS: "This disk cannot be written to. Write to another one.",
    errno.EACCES: _PERMISSION,
    errno.EPERM: _PERMISSION,
    errno.EISDIR: "Give the name of a file, not of a folder.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.ENOENT: _PATH,
    errno.ENOTDIR: _PATH,
    errno.ELOOP: _PATH,
    # Windows gives this for a name with a letter that it forbids.
    errno.EINVAL: _PATH,
}
_OTHERWISE = "Check that the disk or the network drive works, and try again."


def explanation(error: OSError) -> str:
    """Return one line with the file, the system's own reason, and the remedy for that reason."""
    place = error.filename or "the output"
    remedy = _REMEDIES.get(error.errno or 0, _OTHERWISE)
    return f"cannot use {place}: {error.strerror or error}. {remedy}"
