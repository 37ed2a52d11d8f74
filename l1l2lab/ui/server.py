"""Process-wide settings that Streamlit has no option for. `l1l2 app` calls `serve`."""

from functools import cache

from starlette.formparsers import MultiPartParser
from streamlit import net_util
from streamlit.web.cli import main
from threadpoolctl import threadpool_limits


def keep_private() -> None:
    # Starlette would spill any upload above 1 MB into a temporary file.
    MultiPartParser.spool_max_size = 2**62
    # Streamlit would ask outside hosts for its own address, at start and on a foreign Origin.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


@cache
def prepare_process() -> None:
    """Also called by every page, because `streamlit run` does not come through here."""
    keep_private()
    # Visitors already run side by side; BLAS threads on top would fight them for the cores.
    threadpool_limits(1)


def serve() -> None:
    keep_private()
    main(prog_name="streamlit")
