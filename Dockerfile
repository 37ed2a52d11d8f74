FROM python:3.12-slim

ENV PYTHONUNBUFFERED=1 \
    PIP_NO_CACHE_DIR=1 \
    MALLOC_ARENA_MAX=2 \
    STREAMLIT_SERVER_HEADLESS=true \
    STREAMLIT_SERVER_PORT=8501

RUN useradd --create-home --uid 10001 app
USER 10001
WORKDIR /home/app

# The dependencies have their own layer, so a change of code does not reinstall them.
COPY requirements.txt ./
RUN python -m venv .venv && .venv/bin/pip install -r requirements.txt

COPY app.py ./
COPY .streamlit/config.toml .streamlit/
COPY pages pages/
COPY l1l2core l1l2core/
COPY l1l2lab l1l2lab/

EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s CMD [".venv/bin/python", "l1l2lab/commands/health.py"]
CMD [".venv/bin/python", "-m", "l1l2lab", "app", "--host", "0.0.0.0"]
