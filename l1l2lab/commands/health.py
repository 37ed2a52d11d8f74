"""The container's health check: exits with 0 when the app answers on this machine."""

import os
import sys
from http.client import HTTPConnection

if __name__ == "__main__":
    base = os.environ.get("STREAMLIT_SERVER_BASE_URL_PATH", "").strip("/")
    server = HTTPConnection(
        "127.0.0.1", int(os.environ.get("STREAMLIT_SERVER_PORT", "8501")), timeout=4
    )
    server.request("GET", f"/{base}/_stcore/health" if base else "/_stcore/health")
    sys.exit(0 if server.getresponse().status == 200 else 1)
