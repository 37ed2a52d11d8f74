# Start with: docker compose up --detach --build. docs/hosting.md lists the settings.
services:
  l1l2lab:
    build: .
    image: l1l2lab
    # The app has no login, so other machines should come in through a proxy.
    ports:
      - "127.0.0.1:8501:8501"
    restart: unless-stopped
    # One file at the limits takes most of this. An equal second limit keeps uploads out of swap.
    mem_limit: 4g
    memswap_limit: 4g
    read_only: true
    tmpfs:
      - /tmp:size=64m,mode=1777
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
