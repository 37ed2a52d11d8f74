import logging
import os

# Tests already run side by side, one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def _fail(record):
    raise DeprecationWarning(record.getMessage())


# Streamlit logs what it deprecates, where other packages warn.
logging.getLogger("streamlit.deprecation_util").addFilter(_fail)
