FROM python:3.12-slim

# Whoever runs the image may have no home, and can write to /tmp alone.
ENV PYTHONUNBUFFERED=1 \
    PIP_NO_CACHE_DIR=1 \
    HOME=/tmp \
    STREAMLIT_SERVER_HEADLESS=true \
    STREAMLIT_SERVER_PORT=8501

# Matplotlib brings a font for most alphabets. This one adds Chinese, Japanese and Korean in 5 MB.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends fonts-wqy-microhei \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --no-create-home --home-dir /tmp --uid 10001 app \
    && find /run /var -type d -perm -o+w -exec chmod go-w {} +
WORKDIR /home/app

# The dependencies have their own layer, so a change of code does not reinstall them.
COPY requirements.txt constraints.txt ./
RUN python -m venv .venv && .venv/bin/pip install -r requirements.txt -c constraints.txt

COPY app.py ./
COPY .streamlit/config.toml .streamlit/
COPY pages pages/
COPY l1l2core l1l2core/
COPY l1l2lab l1l2lab/
# COPY keeps the checkout's modes, which may shut other users out. Nobody can compile later.
RUN .venv/bin/python -m compileall -q l1l2core l1l2lab \
    && chmod -R a+rX,go-w app.py .streamlit pages l1l2core l1l2lab

USER 10001
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s CMD [".venv/bin/python", "l1l2lab/commands/health.py"]
CMD [".venv/bin/python", "-m", "l1l2lab", "app", "--host", "0.0.0.0"]
